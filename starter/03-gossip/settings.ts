import type { Milliseconds } from '#kit';

export interface Settings {
  /** How often a member probes one other. Shorter finds failures sooner, for more traffic. 0 is never. */
  readonly probeInterval: Milliseconds;
  /** How long a direct ping may take before others are asked to help. Set it to a slow round trip. */
  readonly probeTimeout: Milliseconds;
  /** How many members are asked to help. More makes one bad link less likely to raise a suspicion. */
  readonly indirectChecks: number;
  /** Whether a silent member is also tried over TCP, for networks that lose UDP. */
  readonly tcpFallback: boolean | ((name: string) => boolean);

  /** Scales the time that a suspect has to answer. Higher is slower, and wrong less often. */
  readonly suspicionMultiplier: number;
  /** How many times longer that is while only one member suspects it. 1 turns this off. */
  readonly suspicionMaxMultiplier: number;
  /** The most that a member in poor health stretches its probes. 1 turns this off. */
  readonly awarenessMaxMultiplier: number;
  /** Whether a ping to a suspect tells it of the suspicion. */
  readonly tellSuspects: boolean;

  /** How often waiting news is sent without a probe to ride on. Shorter spreads it faster. 0 is never. */
  readonly gossipInterval: Milliseconds;
  /** How many members get it each time. */
  readonly gossipFanout: number;
  /** Scales how often each member repeats a piece of news. Higher leaves fewer who never hear it. */
  readonly retransmitMultiplier: number;

  /** How often whole tables are compared. Shorter repairs missed news sooner. 0 is never. */
  readonly pushPullInterval: Milliseconds;
  /** How long a TCP exchange may take. */
  readonly streamTimeout: Milliseconds;

  /** How long a dead or departed member stays in the table, to outlast old news about it. */
  readonly reapAfter: Milliseconds;
  /** How long a member must be dead before another address may take its name. */
  readonly reclaimAfter: Milliseconds;
}

/** For machines in one datacenter. This and the next two have memberlist's values. */
export const LAN: Settings = {
  probeInterval: 1000,
  probeTimeout: 500,
  indirectChecks: 3,
  tcpFallback: true,
  suspicionMultiplier: 4,
  suspicionMaxMultiplier: 6,
  awarenessMaxMultiplier: 8,
  tellSuspects: true,
  gossipInterval: 200,
  gossipFanout: 3,
  retransmitMultiplier: 4,
  pushPullInterval: 30_000,
  streamTimeout: 10_000,
  reapAfter: 30_000,
  reclaimAfter: Number.POSITIVE_INFINITY,
};

/** For machines in different regions. */
export const WAN: Settings = {
  ...LAN,
  probeInterval: 5000,
  probeTimeout: 3000,
  suspicionMultiplier: 6,
  gossipInterval: 500,
  gossipFanout: 4,
  pushPullInterval: 60_000,
  streamTimeout: 30_000,
  reapAfter: 60_000,
};

/** For processes on one machine. */
export const LOCAL: Settings = {
  ...LAN,
  probeTimeout: 200,
  indirectChecks: 1,
  suspicionMultiplier: 3,
  gossipInterval: 100,
  retransmitMultiplier: 2,
  pushPullInterval: 15_000,
  streamTimeout: 1000,
  reapAfter: 15_000,
};

/** For watching: a small cluster finds a dead member within about two seconds. */
export const FAST: Settings = {
  ...LAN,
  probeInterval: 250,
  probeTimeout: 125,
  gossipInterval: 50,
  pushPullInterval: 5000,
};

/** Laid over a profile, this gives SWIM as it was first published. */
export const WITHOUT_LIFEGUARD: Partial<Settings> = {
  suspicionMaxMultiplier: 1,
  awarenessMaxMultiplier: 1,
  tellSuspects: false,
};

/** The application's broadcasts that may wait to be sent. More are refused. */
export const MAX_USER_BROADCASTS = 4096;
