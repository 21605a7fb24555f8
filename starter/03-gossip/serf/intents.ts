import { todo } from '#kit/todo';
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
    // Step 8 (intents): Give it a time from the clock, `keep` it, and broadcast it with `onDone`.
    todo('intents');
  }

  /** Takes in an intent from elsewhere. Returns whether it was kept, and so is worth passing on. */
  hear(intent: Intent): boolean {
    // Step 8 (intents): `keep` it if it is the latest, unless it wrongly says that you are leaving.
    todo('intents');
  }

  /** Takes in the other side's part of a push/pull. */
  merge({ memberClock, intentTimes, left }: SerfState): void {
    // Step 8 (intents): Catch up with its clock, which holds a time that has not been used yet.
    //   Then `hear` each of its intents: a leave for a name in `left`, and a join for any other.
    todo('intents');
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
