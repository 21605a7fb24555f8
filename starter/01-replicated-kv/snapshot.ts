import { BadInput, decode, encode } from '#kit';

const VERSION = 1;

export type Pair = readonly [key: string, value: string];

/** Turns keys and their values into the bytes of a snapshot. */
export function encodeSnapshot(pairs: Iterable<Pair>): Uint8Array {
  return encode({ version: VERSION, pairs: [...pairs] });
}

/** Undoes `encodeSnapshot`. Throws `BadInput` if the bytes are anything else. */
export function decodeSnapshot(bytes: Uint8Array): Pair[] {
  const snapshot = decode<{ version?: unknown; pairs?: unknown } | null>(bytes);
  if (snapshot?.version !== VERSION || !Array.isArray(snapshot.pairs)) {
    throw new BadInput(`These bytes are not a version ${VERSION} snapshot of a key-value store.`);
  }
  return snapshot.pairs;
}
