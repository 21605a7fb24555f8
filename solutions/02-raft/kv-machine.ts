import { BadInput, decode } from '#kit';
import { type Command, KvStore } from '../01-replicated-kv/index.ts';
import type { StateMachine } from './types.ts';

/** Chapter 1's store, as a state machine for Raft. A command is an encoded `Command`. */
export class KvMachine implements StateMachine<string | undefined> {
  private readonly store = new KvStore();

  /** Reads this copy, which may be behind. */
  get(key: string): string | undefined {
    return this.store.get(key);
  }

  apply(bytes: Uint8Array): string | undefined {
    const command = decode(bytes);
    if (!isCommand(command)) throw new BadInput('A command must set, append to or delete a key.');
    return this.store.apply(command);
  }

  snapshot(): Iterable<Uint8Array> {
    return [this.store.snapshot()];
  }

  restore(snapshot: Uint8Array): void {
    this.store.restore(snapshot);
  }
}

function isCommand(data: unknown): data is Command {
  const { op, key, value } = Object(data) as Record<string, unknown>;
  const writesText = (op === 'set' || op === 'append') && typeof value === 'string';
  return typeof key === 'string' && (writesText || op === 'delete');
}
