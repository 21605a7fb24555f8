import { type Address, BadInput, ExpectedError, type Milliseconds } from '#kit';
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
  // #region join: Not every state can be taken as it stands.
  const { name, incarnation, state } = row;
  if (state === 'alive') return { ...row, type: 'alive' };
  if (state === 'left') return { type: 'dead', name, incarnation, from: name };
  // The other side may have been cut off from a member that is fine. Let that member answer.
  return { type: 'suspect', name, incarnation, from: node.name };
  // #endregion
}

/** Swaps states with the member at this address. Rejects with an `ExpectedError` if that fails. */
async function pushPull(node: Node, address: Address, join: boolean): Promise<void> {
  // #region join: Send `localState` with `node.messenger.request`, and `merge` the reply.
  const request = localState(node, join);
  merge(node, await node.messenger.request(address, request, node.settings.streamTimeout), join);
  // #endregion
}

/** The other half of `pushPull`. */
export function onPushPull(node: Node, request: PushPull): PushPull {
  // #region join: Merge the request, and reply with your state as it was before that.
  const reply = localState(node, request.join);
  merge(node, request, request.join);
  return reply;
  // #endregion
}

/** Joins through each of these addresses, and gives the number that worked. */
export async function join(node: Node, addresses: readonly Address[]): Promise<number> {
  // #region join: Push/pull with every address, whatever happens to the others. If none worked,
  //   throw `JoinFailed` with the errors. An error that is not an `ExpectedError` is a bug: rethrow.
  const failures: ExpectedError[] = [];
  for (const address of addresses) {
    try {
      await pushPull(node, address, true);
    } catch (error) {
      if (!(error instanceof ExpectedError)) throw error;
      failures.push(error);
    }
  }
  if (failures.length === addresses.length) throw new JoinFailed(failures);
  return addresses.length - failures.length;
  // #endregion
}

/** Runs every `pushPullInterval`, to repair whatever gossip has missed. */
export async function pushPullRound(node: Node): Promise<void> {
  // #region join: Push/pull with one random member that is alive, if there is one. This is not a
  //   join, and an `ExpectedError` is no reason to stop.
  const [peer] = node.members.sample(1, ({ state }) => state === 'alive');
  try {
    if (peer) await pushPull(node, peer.address, false);
  } catch (error) {
    if (!(error instanceof ExpectedError)) throw error;
    node.env.trace.log(`A push/pull failed. ${error.message}`);
  }
  // #endregion
}

/** Each exchange grows with the cluster, so past 32 members they come less often. */
export function pushPullInterval({ settings, members }: Node): Milliseconds {
  return settings.pushPullInterval * Math.max(1, Math.ceil(Math.log2(members.size / 32)) + 1);
}
