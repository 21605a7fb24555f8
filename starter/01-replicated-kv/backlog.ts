import { encode } from '#kit';
import { BACKLOG_BYTES, MESSAGE_BYTES } from './limits.ts';
import type { Entry, History } from './messages.ts';

/** A leader's most recent writes, kept for followers that do not have them yet. */
export class Backlog {
  private readonly kept = new Map<number, { entry: Entry; bytes: number }>();
  private bytes = 0;

  constructor(
    readonly history: History,
    /** The index of the oldest entry here or, if there is none, of the next to be added. */
    public oldest: number,
    private readonly capacity: number,
  ) {}

  /** Adds the next entry, and drops the oldest if there is no room. */
  add(entry: Entry): void {
    const next = this.oldest + this.kept.size;
    if (entry.index !== next) {
      throw new RangeError(`The next entry must have the index ${next}, not ${entry.index}.`);
    }
    const bytes = encode(entry).length;
    this.kept.set(entry.index, { entry, bytes });
    this.bytes += bytes;
    while (this.kept.size > this.capacity || this.bytes > BACKLOG_BYTES) {
      this.bytes -= this.kept.get(this.oldest)?.bytes ?? 0;
      this.kept.delete(this.oldest++);
    }
  }

  /**
   * The entries from `index + 1` on, as many as fit in one message. It gives none if that entry
   * has not been written yet, or has been dropped.
   */
  after(index: number): Entry[] {
    const entries: Entry[] = [];
    for (let bytes = 0; bytes < MESSAGE_BYTES; ) {
      const next = this.kept.get(index + 1 + entries.length);
      if (!next) break;
      entries.push(next.entry);
      bytes += next.bytes;
    }
    return entries;
  }
}
