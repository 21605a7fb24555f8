import { type Address, type Deferred, deferred, RpcError } from '#kit';
import { todo } from '#kit/todo';
import type { Backlog } from './backlog.ts';
import type { Context } from './context.ts';
import { RETRY_PAUSE, RPC_TIMEOUT } from './limits.ts';
import { type Position, Replicate } from './messages.ts';

/** A synchronous write that waits for this follower. */
interface Waiter {
  readonly index: number;
  readonly confirmed: Deferred<boolean>;
}

/** Carries a leader's writes to one follower. Each has its own, so none holds up another. */
export class Feed {
  /** How many of this leader's writes the follower had, when it last said. */
  private confirmed = 0;
  private sending = false;
  private stopped = false;
  private readonly waiters = new Set<Waiter>();

  constructor(
    private readonly node: Context,
    private readonly backlog: Backlog,
    private readonly follower: Address,
  ) {}

  /** Starts `send` in the background, unless it is already running. */
  wake(): void {
    if (this.sending) return;
    this.send().catch((error) => this.node.env.trace.bug(error));
  }

  stop(): void {
    this.stopped = true;
  }

  /**
   * Believes what the follower says of itself, even if that is less than before. A position in
   * another history confirms nothing, and counts as 0.
   */
  report({ history, applied }: Position): void {
    // Step 3 (async): Update `this.confirmed`.
    todo('async');

    // Step 4 (sync): Tell each waiter whose write is now confirmed.
  }

  /** Resolves true once the follower confirms this write, or false after `node.syncTimeout`. */
  async confirms(index: number): Promise<boolean> {
    const { env, syncTimeout } = this.node;
    // Step 4 (sync): Unless it is confirmed already, add a waiter made with `deferred()`, and set a
    //   timer. Clearing both away afterwards saves memory, though no test checks it.
    todo('sync');
  }

  /**
   * Sends the follower what it lacks, one `Replicate` call at a time, until the backlog has nothing
   * more for it or the feed is stopped. After a call that fails, or that confirms nothing new, it
   * rests for `RETRY_PAUSE` and tries again.
   */
  private async send(): Promise<void> {
    const { env, rpc } = this.node;
    const { history } = this.backlog;
    // Step 3 (async): Send `this.backlog.after(this.confirmed)` in a loop, with `RPC_TIMEOUT`, and
    //   `report` each reply. Keep `this.sending` true for as long as the loop runs, rests included.
    //   Let any error but an `RpcError` through.
    todo('async');
  }
}
