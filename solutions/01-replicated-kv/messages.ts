import { type Address, method } from '#kit';
import type { Command } from './command.ts';

/**
 * The name of one leader's sequence of writes. Every new leader draws a new one, because its
 * write number 5 need not be the write that an earlier leader numbered 5.
 */
export type History = string;

/** A write with its number. The first write has index 1. */
export interface Entry {
  readonly index: number;
  readonly command: Command;
}

/** How far a node has got. Two nodes at the same position of one history hold the same data. */
export interface Position {
  /** Unset while the node has yet to join its leader's history. */
  readonly history: History | undefined;
  /** The index of the last write that it applied, or 0 if there was none. */
  readonly applied: number;
}

/** A whole store, and the position at which it was copied. */
export interface Snapshot extends Position {
  /** From `KvStore.snapshot`. */
  readonly data: Uint8Array;
}

export interface CheckInRequest {
  /** Where the leader can reach this follower. */
  readonly address: Address;
  readonly position: Position;
}

export interface CheckInReply {
  readonly history: History;
  /** The lowest index that the leader can send as an entry. Earlier ones need a snapshot. */
  readonly oldest: number;
}

export interface ReplicateRequest {
  readonly history: History;
  /** Consecutive entries, lowest index first. */
  readonly entries: readonly Entry[];
}

export interface ForwardRequest {
  /** Different for every write, so that the leader can tell a repeated message from a new write. */
  readonly id: string;
  readonly command: Command;
}

export interface WriteResult {
  /** How many followers had confirmed the write when the leader answered. */
  readonly replicatedTo: number;
}

/** Follower to leader: "I am here, and this is how far I have got." */
export const CheckIn = method<CheckInRequest, CheckInReply>('kv.CheckIn');

/** Leader to follower: "Apply these." The reply is the follower's position afterwards. */
export const Replicate = method<ReplicateRequest, Position>('kv.Replicate');

/** Follower to leader: "A client gave me this write." */
export const Forward = method<ForwardRequest, WriteResult>('kv.Forward');
