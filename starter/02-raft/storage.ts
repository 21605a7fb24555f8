import { todo } from '#kit/todo';
import type { Journal } from './journal.ts';
import {
  chunkKey,
  entryKey,
  type Saved,
  SNAPSHOT_KEY,
  type SnapshotRecord,
  VOTE_KEY,
  type Vote,
} from './records.ts';
import type { Entry, Index, ServerId, Snapshot, Term } from './types.ts';

/** Saves what must survive a crash. Each method only queues its changes; `synced` waits for them. */
export class Storage {
  /** The index of the last entry in the store, queued changes included. */
  private lastIndex: Index;
  private snapshot: Snapshot | undefined;

  constructor(
    private readonly journal: Journal,
    saved: Saved | undefined,
  ) {
    this.snapshot = saved?.snapshot;
    this.lastIndex = saved?.entries.at(-1)?.index ?? this.snapshot?.base.index ?? 0;
  }

  saveVote(term: Term, votedFor: ServerId | undefined): void {
    // Step 5 (persistence): Put a `Vote` in the journal, under `VOTE_KEY`.
  }

  /** Saves consecutive entries as the new end of the log. Given none, it changes nothing. */
  saveEntries(entries: readonly Entry[]): void {
    // Step 5 (persistence): Put each entry under its `entryKey`, and keep `lastIndex` true. Stored
    //   entries beyond the new ones have been truncated, and must not come back after a restart.
  }

  /** Deletes the stored entries beyond this index, if there are any. */
  deleteAfter(index: Index): void {
    // Step 5 (persistence): Delete their keys, and keep `lastIndex` true.
    todo('persistence');
  }

  /** Saves a snapshot in place of the previous one, and of the entries that it covers. */
  saveSnapshot(snapshot: Snapshot): void {
    const { journal, snapshot: previous } = this;
    const { base, chunks } = snapshot;
    const previousIndex = previous?.base.index ?? 0;

    for (const position of previous?.chunks.keys() ?? []) {
      journal.delete(chunkKey(previousIndex, position));
    }
    for (let index = previousIndex + 1; index <= Math.min(base.index, this.lastIndex); index++) {
      journal.delete(entryKey(index));
    }
    for (const [position, chunk] of chunks.entries()) {
      journal.put(chunkKey(base.index, position), chunk);
    }
    journal.put(SNAPSHOT_KEY, { base, count: chunks.length } satisfies SnapshotRecord);

    this.snapshot = snapshot;
    this.lastIndex = Math.max(this.lastIndex, base.index);
  }

  synced(): Promise<void> {
    return this.journal.synced();
  }

  close(): Promise<void> {
    return this.journal.close();
  }
}
