import { Decoder, Encoder } from '@msgpack/msgpack';
import { toText } from './bytes.ts';
import { BadInput, messageOf } from './errors.ts';

const encoder = new Encoder({ ignoreUndefined: true });
const decoder = new Decoder();
const rawDecoder = new Decoder({ rawStrings: true });

/**
 * Turns plain data into MessagePack: objects, arrays, strings, numbers, booleans and bytes.
 * A `Map` or `Set` is not plain data, so spread it first. An `undefined` property is left out, and
 * any other `undefined` comes back as `null`. Keep names that users choose in lists of pairs:
 * `decode` refuses an object with the key `__proto__`.
 */
export function encode(value: unknown): Uint8Array {
  return encoder.encode(value);
}

/** Undoes `encode`. The type is the caller's claim; nothing checks it. */
export function decode<T>(bytes: Uint8Array): T {
  try {
    const value = decoder.decode(bytes);
    return (
      holdsByteOrderMark(bytes) ? withWholeText(value, rawDecoder.decode(bytes)) : value
    ) as T;
  } catch (cause) {
    throw new BadInput(`These bytes are not MessagePack: ${messageOf(cause)}`, { cause });
  }
}

function holdsByteOrderMark(bytes: Uint8Array): boolean {
  for (let at = bytes.indexOf(0xef); at >= 0; at = bytes.indexOf(0xef, at + 1)) {
    if (bytes[at + 1] === 0xbb && bytes[at + 2] === 0xbf) return true;
  }
  return false;
}

/** The library drops U+FEFF from the start of a long string, so read each again from its bytes. */
function withWholeText(value: unknown, raw: unknown): unknown {
  if (typeof value === 'string') return toText(raw as Uint8Array);
  if (typeof value !== 'object' || value === null || ArrayBuffer.isView(value)) return value;
  const parts = value as Record<string, unknown>;
  for (const key of Object.keys(parts)) {
    parts[key] = withWholeText(parts[key], (raw as Record<string, unknown>)[key]);
  }
  return value;
}
