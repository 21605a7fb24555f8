import { method } from '#kit';
import type { Base, Entry, Index, ServerId, Term } from './types.ts';

/** Every message carries a term. In a reply, it is the term of the server that answers. */
export interface Message {
  readonly term: Term;
}

export interface LeaderMessage extends Message {
  readonly leader: ServerId;
}

export interface VoteRequest extends Message {
  readonly candidate: ServerId;
  readonly lastLogIndex: Index;
  readonly lastLogTerm: Term;
}

export interface VoteReply extends Message {
  readonly granted: boolean;
}

export interface AppendRequest extends LeaderMessage {
  /** The index and term of the entry just before `entries` in the leader's log. */
  readonly prevLogIndex: Index;
  readonly prevLogTerm: Term;
  /** Empty in a heartbeat. */
  readonly entries: readonly Entry[];
  readonly leaderCommit: Index;
}

/** Where a follower's log may first differ from the leader's. */
export interface Conflict {
  /** The follower's term at `prevLogIndex`. Left out if its log does not reach that far. */
  readonly term?: Term;
  /** The first index that the follower holds with that term; with no term, its last index + 1. */
  readonly index: Index;
}

export interface AppendReply extends Message {
  readonly success: boolean;
  /** Set when the request was refused because the logs do not match at `prevLogIndex`. */
  readonly conflict?: Conflict;
}

export interface SnapshotRequest extends LeaderMessage {
  readonly base: Base;
  readonly chunk: Uint8Array;
  /** Which chunk this is, counting from 0, and how many the snapshot has. */
  readonly position: number;
  readonly count: number;
}

export interface SnapshotReply extends Message {
  /** How many chunks the follower holds, which is the position it wants next. `count` means done. */
  readonly received: number;
}

export const RequestVote = method<VoteRequest, VoteReply>('Raft.RequestVote');
/** Asks "would you vote for me?". Its `term` is one that the sender has not yet entered. */
export const PreVote = method<VoteRequest, VoteReply>('Raft.PreVote');
export const AppendEntries = method<AppendRequest, AppendReply>('Raft.AppendEntries');
export const InstallSnapshot = method<SnapshotRequest, SnapshotReply>('Raft.InstallSnapshot');
/** Tells a follower to start an election at once. */
export const TimeoutNow = method<LeaderMessage, Message>('Raft.TimeoutNow');
