// What Serf says inside memberlist's user messages and user state. See wire/serf.ts for the bytes.

export type LamportTime = number;

export type Tags = Readonly<Record<string, string>>;

/** "This member means to be in the cluster", or "means to leave it". The later intent wins. */
export interface Intent {
  readonly type: 'join' | 'leave';
  readonly name: string;
  readonly time: LamportTime;
  /** On a leave: forget the member at once. */
  readonly prune?: boolean;
}

export interface UserEvent {
  readonly type: 'event';
  readonly name: string;
  readonly payload: Uint8Array;
  readonly time: LamportTime;
  /** Tells receivers that merge bursts of events that they may merge this one. We merge none. */
  readonly coalesce?: boolean;
}

export type SerfMessage = Intent | UserEvent;

/** Serf's part of a push/pull. */
export interface SerfState {
  readonly memberClock: LamportTime;
  readonly eventClock: LamportTime;
  /** The time of the latest intent for each member, and which of the members have left. */
  readonly intentTimes: ReadonlyMap<string, LamportTime>;
  readonly left: readonly string[];
  readonly events: readonly UserEvent[];
}
