import { type Address, RpcError } from '#kit';
import type { Context } from './context.ts';
import { CHECK_IN_INTERVAL, RPC_TIMEOUT } from './limits.ts';
import { CheckIn, type CheckInReply } from './messages.ts';
import { downloadSnapshot } from './transfer.ts';

/** The role of a node that copies a leader. It starts to check in as soon as it is made. */
export class Follower {
  private stopped = false;

  constructor(
    private readonly node: Context,
    readonly leader: Address,
  ) {
    node.env.trace.state(`follower of ${leader}`);
    this.run().catch((error) => node.env.trace.bug(error));
  }

  /** Ends this role. From now on it must leave the replica alone, whatever replies still arrive. */
  stop(): void {
    this.stopped = true;
  }

  /**
   * Checks in at once. Whenever a check-in ends, well or badly, it rests for `CHECK_IN_INTERVAL`
   * and then makes the next.
   */
  private async run(): Promise<void> {
    const { clock, trace } = this.node.env;
    // #region follower: Until stopped, call `this.checkIn()` and then sleep on `clock`. Carry on
    //   after an `RpcError`. Any other error is a bug, so let it through.
    let inTouch = true;
    while (!this.stopped) {
      try {
        await this.checkIn();
        inTouch = true;
      } catch (error) {
        if (!(error instanceof RpcError)) throw error;
        if (inTouch) trace.log(`Out of touch with the leader. ${error.message}`);
        inTouch = false;
      }
      await clock.sleep(CHECK_IN_INTERVAL);
    }
    // #endregion
  }

  /**
   * Tells the leader this node's address and position. A replica that has applied nothing joins the
   * history named in the reply, even if it was in another, since every history begins with an empty
   * store.
   */
  private async checkIn(): Promise<void> {
    const { rpc, address, replica } = this.node;
    // #region follower: Call `CheckIn` with `RPC_TIMEOUT`. Unless stopped meanwhile, join the
    //   history if the replica is empty by then, and await `this.catchUp(reply)`.
    const request = { address, position: replica.position };
    const reply = await rpc.call(this.leader, CheckIn, request, RPC_TIMEOUT);
    if (this.stopped) return;
    if (replica.applied === 0) replica.history = reply.history;
    await this.catchUp(reply);
    // #endregion
  }

  /**
   * Installs a snapshot if entries cannot bring the replica up to date: when its history is not the
   * leader's, or when the next entry that it needs is older than the leader's oldest.
   */
  private async catchUp({ history, oldest }: CheckInReply): Promise<void> {
    const { env, replica } = this.node;
    // #region +catchup: If a snapshot is needed, get it with `downloadSnapshot`. Install it, unless
    //   stopped meanwhile.
    if (replica.history === history && replica.applied + 1 >= oldest) return;
    const snapshot = await downloadSnapshot(this.node, this.leader);
    if (this.stopped) return;
    env.trace.log(`Replacing our data (write ${replica.applied}) with the leader's snapshot.`);
    replica.install(snapshot);
    // #endregion
  }
}
