import type { Milliseconds } from '#kit';
import type { Replication } from './context.ts';
import type { WriteResult } from './messages.ts';

export const NODE_NAMES = ['n1', 'n2', 'n3'] as const;

export type NodeName = (typeof NODE_NAMES)[number];

/** Three nodes that run your code, and the means to mistreat them. Clients can reach every node. */
export interface Lab {
  /** Starts n1 as the leader, with n2 and n3 following it. Call it first, and once. */
  start(replication: Replication): Promise<void>;
  /** Sets a key through a node. Gives `undefined` if the write was not acknowledged. */
  write(node: NodeName, key: string, value: string): Promise<WriteResult | undefined>;
  /** Reads a node's own copy. */
  read(node: NodeName, key: string): Promise<string | undefined>;
  /**
   * Cuts the links between this node and the other two. What is sent on an open connection waits
   * for `heal`. No new connection opens until then.
   */
  isolate(node: NodeName): void;
  /** Restores every link. */
  heal(): void;
  /** Kills a node for good. What it has already sent may still arrive. */
  crash(node: NodeName): void;
  promote(node: NodeName): Promise<void>;
  follow(node: NodeName, leader: NodeName): Promise<void>;
  /** Lets virtual time pass. */
  wait(duration: Milliseconds): Promise<void>;
}

export type Scenario = (lab: Lab) => Promise<void>;
