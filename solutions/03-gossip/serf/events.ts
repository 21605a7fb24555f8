import { sameBytes } from '#kit';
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
    // #region events: Give it a time from the clock, and `hear` it like any other.
    const event: UserEvent = { type: 'event', name, payload, time: this.clock.tick() };
    this.hear(event);
    return event;
    // #endregion
  }

  /** Delivers an event if it is certainly new. Returns whether it was, and so is worth passing on. */
  hear(event: UserEvent): boolean {
    // #region events: `accept` it, unless it has been delivered, may have been, or is from before
    //   `joinedAt`.
    const { time, name, payload } = event;
    this.clock.witness(time);
    // An event too old to be remembered may have been delivered, and twice is worse than never.
    if (time < this.joinedAt || time < this.oldestRemembered) return false;
    const isSame = (other: UserEvent): boolean =>
      other.name === name && sameBytes(other.payload, payload);
    if (this.seen.get(time)?.some(isSame)) return false;
    return this.accept(event);
    // #endregion
  }

  /** Takes in the other side's part of a push/pull. `skipPast` is set for a new member's first. */
  merge({ eventClock, events }: SerfState, skipPast: boolean): void {
    // #region +events: Catch up with its clock, which holds a time that has not been used yet. With
    //   `skipPast`, that time becomes `joinedAt`. Then `hear` each of its events.
    this.clock.witness(eventClock - 1);
    if (skipPast) this.joinedAt = eventClock;
    for (const event of events) this.hear(event);
    // #endregion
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
