import { sameBytes } from '#kit';
import { todo } from '#kit/todo';
import { LamportClock } from './lamport.ts';
import type { LamportTime, SerfState, UserEvent } from './messages.ts';

/** How many different events may share one time. More are not delivered. */
const MAX_AT_ONE_TIME = 256;

/** Decides which user events are new. Gossip brings each many times, and the application wants one. */
export class EventLog {
  readonly clock = new LamportClock();
  /** Events before this time are from before the local member joined. */
  private joinedAt: LamportTime = 0;
  private readonly seen = new Map<LamportTime, UserEvent[]>();

  constructor(
    /** Events are remembered if their time is within this many of the clock. */
    private readonly window: number,
    private readonly deliver: (event: UserEvent) => void,
  ) {}

  /** Makes a new event, and delivers it here. The caller broadcasts it. */
  create(name: string, payload: Uint8Array): UserEvent {
    // Step 9 (events): Give it a time from the clock, and `hear` it like any other.
    todo('events');
  }

  /** Delivers an event if it is certainly new. Returns whether it was, and so is worth passing on. */
  hear(event: UserEvent): boolean {
    // Step 9 (events): `accept` it, unless it has been delivered, may have been, or is from before
    //   `joinedAt`.
    todo('events');
  }

  /** Takes in the other side's part of a push/pull. `skipPast` is set for a new member's first. */
  merge({ eventClock, events }: SerfState, skipPast: boolean): void {
    // Step 9 (events): Catch up with its clock, which holds a time that has not been used yet. With
    //   `skipPast`, that time becomes `joinedAt`. Then `hear` each of its events.
  }

  /** Our part of a push/pull. */
  describe(): Pick<SerfState, 'eventClock' | 'events'> {
    const events = [...this.seen.values()].flat().sort((a, b) => a.time - b.time);
    return { eventClock: this.clock.time, events };
  }

  private get oldestRemembered(): LamportTime {
    return this.clock.time - this.window;
  }

  /** Remembers an event and delivers it. Returns false if there is no room to remember it. */
  private accept(event: UserEvent): boolean {
    const sameTime = this.seen.get(event.time) ?? [];
    if (sameTime.length >= MAX_AT_ONE_TIME) return false;
    this.seen.set(event.time, [...sameTime, event]);
    for (const time of this.seen.keys()) if (time < this.oldestRemembered) this.seen.delete(time);
    this.deliver(event);
    return true;
  }
}
