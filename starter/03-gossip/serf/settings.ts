import type { Milliseconds } from '#kit';

export interface SerfSettings {
  /** How often a member considers calling a failed one. Shorter heals a partition sooner. 0 is never. */
  readonly reconnectInterval: Milliseconds;
  /** How long failed members are listed and called. A partition that lasts longer needs a join. */
  readonly forgetFailedAfter: Milliseconds;
  /** How long members that have left are listed. */
  readonly forgetLeftAfter: Milliseconds;
  /** How often those two are checked. */
  readonly reapInterval: Milliseconds;
  /** How long `leave`, `forceLeave` and `setTags` wait for each broadcast. */
  readonly broadcastTimeout: Milliseconds;
  /** How many Lamport times of events are remembered. An event that arrives later is dropped. */
  readonly eventWindow: number;
  /** Whether a new member is given the remembered events from before it joined. */
  readonly replayEvents: boolean;
}

const DAY = 24 * 60 * 60 * 1000;

export const DEFAULT_SERF_SETTINGS: SerfSettings = {
  reconnectInterval: 30_000,
  forgetFailedAfter: DAY,
  forgetLeftAfter: DAY,
  reapInterval: 15_000,
  broadcastTimeout: 5000,
  eventWindow: 512,
  replayEvents: false,
};

/** The largest user event, encoded. It is the most that Serf accepts by default. */
export const MAX_EVENT_BYTES = 512;
