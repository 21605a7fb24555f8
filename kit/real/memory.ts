import type { Disk, Store } from '../env.ts';

/** A bare disk that lasts as long as the process. See `orderedDisk`. */
export function memoryDisk(): Disk {
  const stores = new Map<string, Store>();
  return {
    async open(name) {
      const store = stores.get(name) ?? memoryStore();
      stores.set(name, store);
      return store;
    },
  };
}

function memoryStore(): Store {
  const contents = new Map<string, Uint8Array>();
  return {
    get: async (key) => contents.get(key)?.slice(),
    list: async (prefix) =>
      [...contents]
        .filter(([key]) => key.startsWith(prefix))
        .sort(([a], [b]) => (a < b ? -1 : 1))
        .map(([key, value]) => [key, value.slice()]),
    async write(changes) {
      for (const { key, value } of changes) {
        if (value) contents.set(key, value);
        else contents.delete(key);
      }
    },
    close: async () => {},
  };
}
