import type { Milliseconds } from '#kit';
import { todo } from '#kit/todo';
import { spread } from './dissemination.ts';
import type { Node } from './node.ts';
import { isLive, type Member } from './table.ts';
import { callsBackWithin } from './timing.ts';

/**
 * Tells the cluster that the local member is going on purpose. Resolves true once that has been sent
 * often enough, or at once if no other member is live. Resolves false if the timeout comes first.
 */
export async function leave(node: Node, timeout: Milliseconds): Promise<boolean> {
  // Step 6 (leave): Mark your own row as left, and `spread` your own death. Wait for its `onDone`
  //   with `callsBackWithin`.
  todo('leave');
}

/** Whether a new address may take over this member's name. */
export function isNameFree(node: Node, { state, since }: Member): boolean {
  // Step 6 (leave): That depends on how the member went, and on `reclaimAfter`.
  todo('leave');
}

/** Runs several times in each `reapAfter`. */
export function reap(node: Node): void {
  // Step 6 (leave): Delete every other member that has been dead or gone for `reapAfter`.
  todo('leave');
}
