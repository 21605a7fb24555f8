import { type Address, BadInput, ExpectedError, type Milliseconds } from '#kit';
import { todo } from '#kit/todo';
import { JoinFailed } from './errors.ts';
import type { MemberState, News, PushPull, StreamMessage } from './messages.ts';
import { hear } from './news.ts';
import type { Node } from './node.ts';
import { checkVersions } from './wire/index.ts';

/** All that this member knows, the dead included. */
function localState(node: Node, join: boolean): PushPull {
  const userState = node.hooks.localState?.(join) ?? new Uint8Array();
  return { type: 'push-pull', join, members: node.members.all(), userState };
}

/** Takes in the other side's state. Throws an `ExpectedError` to refuse it. */
function merge(node: Node, remote: StreamMessage, join: boolean): void {
  if (remote.type !== 'push-pull') throw new BadInput(`Expected a push/pull, not ${remote.type}.`);
  checkVersions(node.members.all(), remote.members);
  if (join) node.hooks.checkMerge?.(remote.members);
  for (const row of remote.members) hear(node, asNews(node, row));
  if (remote.userState.length > 0) node.hooks.mergeState?.(remote.userState, join);
  node.metrics.count('push-pulls');
}

/** What to make of one row of another member's table. */
function asNews(node: Node, row: MemberState): News {
  // Step 3 (join): Not every state can be taken as it stands.
  todo('join');
}

/** Swaps states with the member at this address. Rejects with an `ExpectedError` if that fails. */
async function pushPull(node: Node, address: Address, join: boolean): Promise<void> {
  // Step 3 (join): Send `localState` with `node.messenger.request`, and `merge` the reply.
  todo('join');
}

/** The other half of `pushPull`. */
export function onPushPull(node: Node, request: PushPull): PushPull {
  // Step 3 (join): Merge the request, and reply with your state as it was before that.
  todo('join');
}

/** Joins through each of these addresses, and gives the number that worked. */
export async function join(node: Node, addresses: readonly Address[]): Promise<number> {
  // Step 3 (join): Push/pull with every address, whatever happens to the others. If none worked,
  //   throw `JoinFailed` with the errors. An error that is not an `ExpectedError` is a bug:
  //   rethrow.
  todo('join');
}

/** Runs every `pushPullInterval`, to repair whatever gossip has missed. */
export async function pushPullRound(node: Node): Promise<void> {
  // Step 3 (join): Push/pull with one random member that is alive, if there is one. This is not a
  //   join, and an `ExpectedError` is no reason to stop.
  todo('join');
}

/** Each exchange grows with the cluster, so past 32 members they come less often. */
export function pushPullInterval({ settings, members }: Node): Milliseconds {
  return settings.pushPullInterval * Math.max(1, Math.ceil(Math.log2(members.size / 32)) + 1);
}
