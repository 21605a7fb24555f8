/** What the Raft judges need to see of a server. Any Raft can be described this way. */
export interface ObservedStatus {
  readonly role: string;
  readonly term: number;
  readonly voters: readonly string[];
  /** The log holds the entries from `firstIndex` to `lastIndex`. */
  readonly firstIndex: number;
  readonly lastIndex: number;
  readonly lastTerm: number;
  readonly commitIndex: number;
  readonly lastApplied: number;
}

export interface ObservedEntry {
  readonly index: number;
  readonly term: number;
  /** The content, in words. Entries are equal if their texts are. */
  readonly text: string;
  /** Whether the state machine is meant to see it. */
  readonly isCommand: boolean;
}

export interface ObservedServer {
  status(): ObservedStatus;
  /** The entries from this index to the end of the log. */
  entries(first: number): readonly ObservedEntry[];
}

export const RAFT = '02-raft';

export function quote({ text, term }: ObservedEntry): string {
  return `"${text}" from term ${term}`;
}
