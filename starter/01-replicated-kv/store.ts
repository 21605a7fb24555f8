import { todo } from '#kit/todo';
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
    // Step 1 (store): Carry out `set`, `append` and `delete` on `this.values`.
    todo('store');
  }

  /** The key's value, or `undefined` if it has none. */
  get(key: string): string | undefined {
    // Step 1 (store): Look the key up.
    todo('store');
  }

  /** Everything in the store at this moment, as bytes. Later commands do not change them. */
  snapshot(): Uint8Array {
    // Step 1 (store): Use `encodeSnapshot`.
    todo('store');
  }

  /**
   * Replaces everything in the store with the contents of a snapshot. If the bytes are not a
   * snapshot, it throws and leaves the store as it was.
   */
  restore(snapshot: Uint8Array): void {
    // Step 1 (store): Use `decodeSnapshot`. A key that the snapshot lacks must go.
    todo('store');
  }
}
