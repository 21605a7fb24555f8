import { Decoder, Encoder } from '@msgpack/msgpack';
import { BadInput, messageOf } from './errors.ts';

const encoder = new Encoder({ ignoreUndefined: true });
const decoder = new Decoder();

/**
 * Turns plain data into MessagePack: objects, arrays, strings, numbers, booleans and bytes.
 * A `Map` or `Set` is not plain data, so spread it first. An `undefined` property is left out, and
 * any other `undefined` comes back as `null`.
 */
export function encode(value: unknown): Uint8Array {
  return encoder.encode(value);
}

/** Undoes `encode`. The type is the caller's claim; nothing checks it. */
export function decode<T>(bytes: Uint8Array): T {
  try {
    return decoder.decode(bytes) as T;
  } catch (cause) {
    throw new BadInput(`These bytes are not MessagePack: ${messageOf(cause)}`, { cause });
  }
}
