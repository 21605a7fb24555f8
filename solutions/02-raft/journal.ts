import { type Change, type Deferred, deferred, encode, type Store } from '#kit';

interface Batch {
  readonly changes: Change[];
  readonly synced: Deferred<void>;
}

/**
 * Writes changes to a store in batches. A sync costs about as much for a thousand changes as for
 * one, so all that arrives during one write goes into the next. Changes that are made with no
 * `await` between them land in the same batch, and a crash keeps all of a batch or none.
 */
export class Journal {
  /** The batch that is collecting changes, and the one on its way to the disk. */
  private open: Batch | undefined;
  private writing: Batch | undefined;
  private flushing: Promise<void> | undefined;

  constructor(
    private readonly store: Store,
    /** After a failed write, nothing more is written and `synced` never resolves again. */
    private readonly onFailure: (error: unknown) => void,
  ) {}

  /** Sets a key to any plain data. */
  put(key: string, value: unknown): void {
    this.add({ key, value: encode(value) });
  }

  delete(key: string): void {
    this.add({ key });
  }

  /** Resolves once every change made so far is on disk. */
  synced(): Promise<void> {
    return (this.open ?? this.writing)?.synced.promise ?? Promise.resolve();
  }

  async close(): Promise<void> {
    await this.flushing;
    await this.store.close();
  }

  private add(change: Change): void {
    this.open ??= { changes: [], synced: deferred() };
    this.open.changes.push(change);
    this.flushing ??= Promise.resolve()
      .then(() => this.flush())
      .catch(this.onFailure);
  }

  private async flush(): Promise<void> {
    while (this.open) {
      this.writing = this.open;
      this.open = undefined;
      await this.store.write(this.writing.changes, { sync: true });
      this.writing.synced.resolve();
    }
    this.writing = undefined;
    this.flushing = undefined;
  }
}
