import type { Milliseconds } from '#kit';
import { spread } from './dissemination.ts';
import type { Node } from './node.ts';
import { isLive, type Member } from './table.ts';
import { callsBackWithin } from './timing.ts';

/**
 * Tells the cluster that the local member is going on purpose. Resolves true once that has been sent
 * often enough, or at once if no other member is live. Resolves false if the timeout comes first.
 */
export async function leave(node: Node, timeout: Milliseconds): Promise<boolean> {
  // #region leave: Mark your own row as left, and `spread` your own death. Wait for its `onDone`
  //   with `callsBackWithin`.
  const { name, incarnation } = node.self;
  node.members.set(node.self, 'left');
  if (!node.members.all().some(isLive)) return true;
  return callsBackWithin(node.env, timeout, (done) =>
    spread(node, { type: 'dead', name, incarnation, from: name }, done),
  );
  // #endregion
}

/** Whether a new address may take over this member's name. */
export function isNameFree(node: Node, { state, since }: Member): boolean {
  // #region leave: That depends on how the member went, and on `reclaimAfter`.
  const isLongDead = state === 'dead' && node.env.clock.now() - since >= node.settings.reclaimAfter;
  return state === 'left' || isLongDead;
  // #endregion
}

/** Runs several times in each `reapAfter`. */
export function reap(node: Node): void {
  // #region leave: Delete every other member that has been dead or gone for `reapAfter`.
  const longAgo = node.env.clock.now() - node.settings.reapAfter;
  for (const member of node.members.all()) {
    if (member.name === node.name || isLive(member)) continue;
    if (member.since <= longAgo) node.members.delete(member.name);
  }
  // #endregion
}
