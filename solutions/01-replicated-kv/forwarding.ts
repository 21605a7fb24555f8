import { type Address, NoReply, RemoteError, Unreachable } from '#kit';
import type { Command } from './command.ts';
import type { Context } from './context.ts';
import { fromRemote, NoLeader, OutcomeUnknown } from './errors.ts';
import { randomId } from './id.ts';
import { REMEMBERED_FORWARDS, RPC_TIMEOUT } from './limits.ts';
import { Forward, type ForwardRequest, type WriteResult } from './messages.ts';
import { Recent } from './recent.ts';

/**
 * The follower's side: hands a client's write to the leader, and gives the leader's answer. The
 * leader may take `syncTimeout` over it, so wait that long and `RPC_TIMEOUT` more.
 *
 * Rejects with `NoLeader` if the request never left, with `OutcomeUnknown` if it left and no reply
 * came, and with `fromRemote(error)` if the other node refused it. The messages of the first two
 * give the leader's address. Any other error is a bug, and goes through as it is.
 */
export async function forward(
  node: Context,
  leader: Address,
  command: Command,
): Promise<WriteResult> {
  // #region forwarding: Call `Forward` with a `randomId`. Turn `Unreachable`, `NoReply` and
  //   `RemoteError` into what each means for the client.
  const request = { id: randomId(node.env), command };
  try {
    return await node.rpc.call(leader, Forward, request, node.syncTimeout + RPC_TIMEOUT);
  } catch (error) {
    if (error instanceof Unreachable) {
      throw new NoLeader(`No leader: ${leader} cannot be reached. Nothing was written.`);
    }
    if (error instanceof NoReply) {
      throw new OutcomeUnknown(`The leader ${leader} did not answer. It may have taken the write.`);
    }
    throw error instanceof RemoteError ? fromRemote(error) : error;
  }
  // #endregion
}

/** The leader's side: carries out each forwarded write once, however often its message arrives. */
export class ForwardedWrites {
  private readonly answers = new Recent<string, Promise<WriteResult>>(REMEMBERED_FORWARDS);

  /** `write` throws `NoLeader` unless this node leads, so that a write is never forwarded twice. */
  constructor(private readonly write: (command: Command) => Promise<WriteResult>) {}

  /** A repeat gets the same answer as the first copy, even if the first is still waiting for it. */
  onForward({ id, command }: ForwardRequest): Promise<WriteResult> {
    // #region forwarding: Call `this.write` only for an id that `this.answers` does not know.
    const answer = this.answers.get(id) ?? this.write(command);
    this.answers.set(id, answer);
    return answer;
    // #endregion
  }
}
