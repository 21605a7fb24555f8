import type { Address } from '#kit';

export type ServerId = string;
/** Raft's logical clock. A term has at most one leader. */
export type Term = number;
/** A position in the log. The first entry is at 1, and 0 means "before everything". */
export type Index = number;
export type Role = 'follower' | 'pre-candidate' | 'candidate' | 'leader';

export interface Member {
  readonly id: ServerId;
  readonly address: Address;
  /** A non-voter receives the log, but is no part of any majority. */
  readonly voter: boolean;
}

/** Who is in the cluster. */
export interface Configuration {
  /** The index of the entry that set it. */
  readonly index: Index;
  readonly members: readonly Member[];
}

export type Payload =
  | { readonly kind: 'command'; readonly command: Uint8Array }
  | { readonly kind: 'noop' }
  | { readonly kind: 'configuration'; readonly members: readonly Member[] };

/** `term` is the term of the leader that created the entry. It never changes. */
export type Entry = Payload & { readonly index: Index; readonly term: Term };

/** What must be remembered about a prefix of the log once its entries are gone. */
export interface Base {
  /** The index and term of the last entry in the prefix. */
  readonly index: Index;
  readonly term: Term;
  /** The configuration in force at that entry. */
  readonly configuration: Configuration;
}

/** The state machine as it was after applying every entry up to `base.index`. */
export interface Snapshot {
  readonly base: Base;
  /** Its bytes, in pieces that each fit a message. There is always at least one. */
  readonly chunks: readonly Uint8Array[];
}

/** What Raft replicates. The same commands in the same order must give the same state. */
export interface StateMachine<Result = unknown> {
  /** To refuse a command, throw an `ExpectedError` and change nothing. */
  apply(command: Uint8Array, index: Index): Result;
  /** The state at this moment. The pieces may be read later, while more commands are applied. */
  snapshot(): Iterable<Uint8Array>;
  /** Replaces the whole state with a snapshot's pieces, joined. */
  restore(snapshot: Uint8Array): void;
}

export interface Applied<Result = unknown> {
  readonly index: Index;
  readonly result: Result;
}
