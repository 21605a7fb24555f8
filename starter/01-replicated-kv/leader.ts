import type { Address, Timer } from '#kit';
import { todo } from '#kit/todo';
import { Backlog } from './backlog.ts';
import { type Command, checkCommand } from './command.ts';
import type { Context } from './context.ts';
import { OutcomeUnknown, Overloaded } from './errors.ts';
import { Feed } from './feed.ts';
import { FORGET_AFTER, MAX_FOLLOWERS } from './limits.ts';
import type { CheckInReply, CheckInRequest, History, Snapshot, WriteResult } from './messages.ts';

/** The role of the node that puts writes in order. */
export class Leader {
  private readonly backlog: Backlog;
  private readonly feeds = new Map<Address, Feed>();
  /** For each follower, the timer that will forget it. */
  private readonly expiries = new Map<Address, Timer>();
  private stopped = false;

  /** Begins the history with whatever the replica holds, and numbers writes on from there. */
  constructor(
    private readonly node: Context,
    history: History,
  ) {
    node.replica.history = history;
    this.backlog = new Backlog(history, node.replica.applied + 1, node.backlog);
    this.showState();
  }

  /** The followers that have checked in lately. */
  get followers(): Address[] {
    return [...this.feeds.keys()];
  }

  stop(): void {
    this.stopped = true;
    for (const address of this.followers) this.forget(address);
  }

  async write(command: Command): Promise<WriteResult> {
    checkCommand(command, this.node.replica.store.get(command.key));
    const index = this.publish(command);
    if (this.node.replication === 'async') return { replicatedTo: 0 };

    const replicatedTo = await this.countCopies(index);
    // Step 7 (promotion): If this leader was stopped while it waited, throw `OutcomeUnknown`.
    return { replicatedTo };
  }

  onCheckIn({ address, position }: CheckInRequest): CheckInReply {
    const feed = this.feeds.get(address) ?? this.enrol(address);

    // Step 4 (sync): Arrange to `forget` this follower after `FORGET_AFTER`, unless it checks in
    //   again first.

    // Step 6 (catchup): The follower may have less than its feed believes, and no write may come to
    //   reveal it. Report the position to the feed, and wake it.

    return { history: this.backlog.history, oldest: this.backlog.oldest };
  }

  /** The whole store, with the position that it stands at. */
  snapshot(): Snapshot {
    const { replica } = this.node;
    // Step 6 (catchup): Take the data and the position at one moment.
    todo('catchup');
  }

  /** Makes the command the next write, starts it off to every follower, and gives its index. */
  private publish(command: Command): number {
    const { replica } = this.node;
    // Step 3 (async): Apply it to the replica's store and count it in `replica.applied`. Add it to
    //   the backlog, and wake the feeds.
    todo('async');
  }

  /**
   * Waits until every follower has confirmed the write, but for no longer than one `syncTimeout`
   * in all. Gives the number that did confirm.
   */
  private async countCopies(index: number): Promise<number> {
    // Step 4 (sync): Ask all the feeds at once whether their follower `confirms` the write.
    todo('sync');
  }

  private enrol(address: Address): Feed {
    if (this.feeds.size >= MAX_FOLLOWERS) {
      throw new Overloaded(`${this.node.address} already has ${MAX_FOLLOWERS} followers.`);
    }
    const feed = new Feed(this.node, this.backlog, address);
    this.feeds.set(address, feed);
    this.showState();
    return feed;
  }

  private forget(address: Address): void {
    this.feeds.get(address)?.stop();
    this.feeds.delete(address);
    this.expiries.get(address)?.cancel();
    this.expiries.delete(address);
    if (!this.stopped) this.showState();
  }

  private showState(): void {
    const followers = this.followers.join(', ');
    this.node.env.trace.state(followers ? `leader of ${followers}` : 'leader');
  }
}
