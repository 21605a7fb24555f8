import type { Address, Env, Milliseconds, Rpc } from '#kit';
import type { Replica } from './replica.ts';

/** Whether a leader waits for its followers before it answers a write. */
export type Replication = 'sync' | 'async';

export interface NodeOptions {
  /** Where the node listens, and where other nodes reach it. */
  readonly address: Address;
  /** The node to follow. Without one, this node leads. */
  readonly leader?: Address;
  /** Applies whenever this node leads. The default is `sync`. */
  readonly replication?: Replication;
  /** The longest that a synchronous write waits for followers. Give every node the same. */
  readonly syncTimeout?: Milliseconds;
  /** How many recent writes a leader keeps. A follower that is further behind needs a snapshot. */
  readonly backlog?: number;
}

/** The parts and settings of a node, which stay the same when its role changes. */
export interface Context extends Required<Omit<NodeOptions, 'leader'>> {
  readonly env: Env;
  readonly rpc: Rpc;
  readonly replica: Replica;
}
