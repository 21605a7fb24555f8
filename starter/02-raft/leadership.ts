import { type Deferred, deferred, type Milliseconds, type Timer } from '#kit';
import { Busy, LeadershipLost } from './errors.ts';
import { Follower } from './follower.ts';
import type { Server } from './server.ts';
import type { Applied, Configuration, Index, ServerId } from './types.ts';

interface Waiter {
  readonly condition: () => boolean;
  readonly outcome: Deferred<boolean>;
  readonly timer: Timer | undefined;
}

/** The state of one server's one term as leader. */
export class Leadership {
  /** How far the leader's own log may be counted towards a majority. */
  ownMatch: Index = 0;
  /** While this is set, new proposals are refused with `Busy`. */
  transferring = false;
  /** The latest heartbeat round that has been started, and the latest that has been sent. */
  round = 0;
  roundSent = 0;
  heartbeatTimer: Timer | undefined;
  /** Callers waiting for the entry at an index to be applied. */
  readonly proposals = new Map<Index, Deferred<Applied>>();

  private readonly waiters = new Set<Waiter>();
  private tracked = new Map<ServerId, Follower>();
  private trackedFor: Configuration | undefined;
  private ended = false;

  constructor(private readonly server: Server) {}

  /** Every other member of the latest configuration, voter or not. */
  get followers(): ReadonlyMap<ServerId, Follower> {
    if (this.trackedFor !== this.server.configuration) this.track();
    return this.tracked;
  }

  /** The follower with this id, which must be a member and not the leader itself. */
  follower(id: ServerId): Follower {
    const follower = this.followers.get(id);
    if (!follower) throw new RangeError(`${id} is not one of ${this.server.id}'s followers.`);
    return follower;
  }

  /**
   * Resolves true once the condition holds, or false if a timeout is given and passes first.
   * Rejects with `LeadershipLost` if this leadership ends first. The condition is tried at once,
   * and again after each reply from a follower and each applied entry.
   */
  async until(condition: () => boolean, timeout?: Milliseconds): Promise<boolean> {
    if (this.ended) throw new LeadershipLost();
    if (condition()) return true;
    this.refuseIfFull();

    const giveUp = (): void => this.release(waiter, false);
    const timer = timeout === undefined ? undefined : this.server.env.clock.after(timeout, giveUp);
    const waiter: Waiter = { condition, outcome: deferred(), timer };
    this.waiters.add(waiter);
    return waiter.outcome.promise;
  }

  /** Resolves true if this leadership ends within the timeout, and false if it does not. */
  endsWithin(timeout: Milliseconds): Promise<boolean> {
    return this.until(() => false, timeout).catch(() => this.ended);
  }

  /** Wakes each caller of `until` whose condition now holds. */
  recheck(): void {
    for (const waiter of this.waiters) {
      try {
        if (waiter.condition()) this.release(waiter, true);
      } catch (error) {
        // A condition that throws fails its own caller, and not the whole server.
        waiter.outcome.reject(error);
        this.release(waiter, false);
      }
    }
  }

  refuseIfFull(): void {
    const { maxWaiting } = this.server.settings;
    if (this.proposals.size + this.waiters.size >= maxWaiting) {
      throw new Busy(`${maxWaiting} requests are already waiting on the leader.`);
    }
  }

  end(): void {
    this.ended = true;
    this.heartbeatTimer?.cancel();
    for (const proposal of this.proposals.values()) proposal.reject(new LeadershipLost());
    for (const { outcome, timer } of this.waiters) {
      timer?.cancel();
      outcome.reject(new LeadershipLost());
    }
    this.proposals.clear();
    this.waiters.clear();
  }

  private release(waiter: Waiter, holds: boolean): void {
    this.waiters.delete(waiter);
    waiter.timer?.cancel();
    waiter.outcome.resolve(holds);
  }

  private track(): void {
    const { id, configuration, log, env } = this.server;
    const known = this.tracked;
    this.tracked = new Map();
    this.trackedFor = configuration;
    for (const member of configuration.members.filter((other) => other.id !== id)) {
      const follower =
        known.get(member.id) ?? new Follower(member, log.lastIndex + 1, env.clock.now());
      follower.member = member;
      this.tracked.set(member.id, follower);
    }
  }
}
