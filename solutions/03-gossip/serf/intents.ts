import { MAX_MEMBERS } from '../wire/index.ts';
import { LamportClock } from './lamport.ts';
import type { Intent, SerfState } from './messages.ts';
import { isLater } from './status.ts';

export interface IntentOutlets {
  broadcast(intent: Intent, onDone?: () => void): void;
  /** The latest intent about a member has changed. */
  onChange(intent: Intent): void;
}

/** The latest intent about each member, including members that SWIM has not heard of yet. */
export class Intents {
  readonly clock = new LamportClock();
  /** Set once the local member really means to go. */
  leaving = false;
  private readonly byName = new Map<string, Intent>();

  constructor(
    private readonly self: string,
    private readonly outlets: IntentOutlets,
  ) {}

  latest(name: string): Intent | undefined {
    return this.byName.get(name);
  }

  /** Makes a new intent about a member, usually the local one, and starts to spread it. */
  declare(wish: Omit<Intent, 'time'>, onDone?: () => void): void {
    // #region intents: Give it a time from the clock, `keep` it, and broadcast it with `onDone`.
    const intent = { ...wish, time: this.clock.tick() };
    this.keep(intent);
    this.outlets.broadcast(intent, onDone);
    // #endregion
  }

  /** Takes in an intent from elsewhere. Returns whether it was kept, and so is worth passing on. */
  hear(intent: Intent): boolean {
    // #region intents: `keep` it if it is the latest, unless it wrongly says that you are leaving.
    this.clock.witness(intent.time);
    if (!isLater(intent, this.latest(intent.name))) return false;
    if (intent.type === 'leave' && intent.name === this.self && !this.leaving) {
      this.declare({ type: 'join', name: this.self });
      return false;
    }
    this.keep(intent);
    return true;
    // #endregion
  }

  /** Takes in the other side's part of a push/pull. */
  merge({ memberClock, intentTimes, left }: SerfState): void {
    // #region intents: Catch up with its clock, which holds a time that has not been used yet. Then
    //   `hear` each of its intents: a leave for a name in `left`, and a join for any other.
    this.clock.witness(memberClock - 1);
    const leavers = new Set(left);
    for (const [name, time] of intentTimes) {
      this.hear({ type: leavers.has(name) ? 'leave' : 'join', name, time });
    }
    // #endregion
  }

  /** Our part of a push/pull, for these members. */
  describe(names: readonly string[]): Pick<SerfState, 'memberClock' | 'intentTimes' | 'left'> {
    const intents = names.flatMap((name) => this.latest(name) ?? []);
    return {
      memberClock: this.clock.time,
      intentTimes: new Map(intents.map(({ name, time }) => [name, time])),
      left: intents.filter(({ type }) => type === 'leave').map(({ name }) => name),
    };
  }

  all(): Intent[] {
    return [...this.byName.values()];
  }

  forget(name: string): void {
    this.byName.delete(name);
  }

  private keep(intent: Intent): void {
    if (this.byName.size >= 2 * MAX_MEMBERS && !this.byName.has(intent.name)) return;
    this.byName.set(intent.name, intent);
    this.outlets.onChange(intent);
  }
}
