import type { Command } from './command.ts';
import { decodeSnapshot, encodeSnapshot } from './snapshot.ts';

/**
 * The state machine: two stores that apply the same commands in the same order hold the same data.
 * Any string can be a key or a value, the empty string and `__proto__` included.
 */
export class KvStore {
  private values = new Map<string, string>();

  /**
   * Carries out a command, and gives the key's value afterwards. Appending to a missing key starts
   * from the empty string. Deleting a missing key does nothing.
   */
  apply(command: Command): string | undefined {
    // #region store: Carry out `set`, `append` and `delete` on `this.values`.
    const { key } = command;
    switch (command.op) {
      case 'set':
        this.values.set(key, command.value);
        break;
      case 'append':
        this.values.set(key, (this.values.get(key) ?? '') + command.value);
        break;
      case 'delete':
        this.values.delete(key);
        break;
    }
    return this.values.get(key);
    // #endregion
  }

  /** The key's value, or `undefined` if it has none. */
  get(key: string): string | undefined {
    // #region store: Look the key up.
    return this.values.get(key);
    // #endregion
  }

  /** Everything in the store at this moment, as bytes. Later commands do not change them. */
  snapshot(): Uint8Array {
    // #region store: Use `encodeSnapshot`.
    return encodeSnapshot(this.values);
    // #endregion
  }

  /**
   * Replaces everything in the store with the contents of a snapshot. If the bytes are not a
   * snapshot, it throws and leaves the store as it was.
   */
  restore(snapshot: Uint8Array): void {
    // #region store: Use `decodeSnapshot`. A key that the snapshot lacks must go.
    this.values = new Map(decodeSnapshot(snapshot));
    // #endregion
  }
}
