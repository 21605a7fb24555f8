import type { Milliseconds } from '#kit';

export interface Settings {
  /** A shorter one replaces a dead leader sooner, and mistakes a slow leader for dead more often. */
  readonly minElectionTimeout: Milliseconds;
  /** The further this is from the minimum, the less often two candidates split the vote. */
  readonly maxElectionTimeout: Milliseconds;
  /** Keep it to a fraction of the election timeout, so that one lost heartbeat does no harm. */
  readonly heartbeatInterval: Milliseconds;
  /** How long a reply is worth waiting for. Nothing else waits for it meanwhile. */
  readonly rpcTimeout: Milliseconds;
  /** Whether a server asks if it could win before it disturbs the cluster with a new term. */
  readonly preVote: boolean;
  /** Whether a leader steps down when it no longer hears from a majority. */
  readonly checkQuorum: boolean;
  /** Larger batches catch a follower up sooner, and hold up the heartbeat behind them longer. */
  readonly maxBatchEntries: number;
  /** How many batches may be on their way to one follower. More keeps a long link full. */
  readonly maxInFlight: number;
  /** How many requests may wait on a leader. It refuses more with `Busy`. */
  readonly maxWaiting: number;
  /** Entries between snapshots. Fewer means a shorter log and more time spent on snapshots. */
  readonly snapshotInterval: number;
  /** Entries kept behind a snapshot, so that a follower that is a little late does not need it. */
  readonly trailingEntries: number;
  /** The most snapshot data in one message. */
  readonly chunkBytes: number;
  /** How long a new server has to catch up before its promotion to voter is given up. */
  readonly catchUpTimeout: Milliseconds;
}

export const DEFAULT_SETTINGS: Settings = {
  minElectionTimeout: 150,
  maxElectionTimeout: 300,
  heartbeatInterval: 50,
  rpcTimeout: 5000,
  preVote: true,
  checkQuorum: true,
  maxBatchEntries: 256,
  maxInFlight: 8,
  maxWaiting: 8192,
  snapshotInterval: 8192,
  trailingEntries: 1024,
  chunkBytes: 256 * 1024,
  catchUpTimeout: 10_000,
};

/** The largest command. A batch ends once it holds this much, so it always fits an RPC frame. */
export const MAX_COMMAND_BYTES = 1024 * 1024;
