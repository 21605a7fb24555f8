import type { Disk, Store } from '../env.ts';
import { DiskError, messageOf } from '../errors.ts';

type InTurn = <T>(operation: () => Promise<T>) => Promise<T>;

/**
 * Makes a bare disk keep the promises of `Disk`: operations on a store run one after another, a
 * store is open once at a time, and every failure is a `DiskError`.
 */
export function orderedDisk(bare: Disk): Disk {
  const queues = new Map<string, InTurn>();
  const opened = new Set<string>();
  return {
    open(name) {
      const inTurn = queues.get(name) ?? queueFor(name);
      queues.set(name, inTurn);
      return inTurn(async () => {
        if (opened.has(name)) throw new DiskError(`The store "${name}" is already open.`);
        const store = await bare.open(name);
        opened.add(name);
        return orderedStore(store, inTurn, () => opened.delete(name));
      });
    },
  };
}

function queueFor(name: string): InTurn {
  let last: Promise<unknown> = Promise.resolve();
  return (operation) => {
    const result = last.then(operation);
    last = result.catch(() => {});
    return result.catch((cause) => {
      if (cause instanceof DiskError) throw cause;
      throw new DiskError(`The store "${name}" failed: ${messageOf(cause)}`, { cause });
    });
  };
}

function orderedStore(bare: Store, inTurn: InTurn, onClose: () => void): Store {
  let closing: Promise<void> | undefined;
  const whileOpen: InTurn = (operation) =>
    closing === undefined
      ? inTurn(operation)
      : Promise.reject(new DiskError('The store is closed.'));

  return {
    get: (key) => whileOpen(() => bare.get(key)),
    list: (prefix) => whileOpen(() => bare.list(prefix)),
    write(changes, { sync }) {
      // Copies, because the caller may reuse its bytes before their turn comes.
      const copies = changes.map(({ key, value }) => ({
        key,
        value: value && new Uint8Array(value),
      }));
      return whileOpen(() => bare.write(copies, { sync }));
    },
    close() {
      closing ??= inTurn(() => bare.close().finally(onClose));
      return closing;
    },
  };
}
