import { Unacceptable } from './drops.ts';
import { Fields } from './fields.ts';
import { KIND } from './kinds.ts';
import { lzwDecode, lzwEncode } from './lzw.ts';
import { encodeStruct } from './message.ts';
import type { Reader } from './reader.ts';

/** The only algorithm that memberlist has. */
const LZW = 0;

/** Wraps the bytes in a compressed message, unless that would not make them shorter. */
export function compress(bytes: Uint8Array): Uint8Array {
  const wrapped = encodeStruct(KIND.compressed, { Algo: LZW, Buf: lzwEncode(bytes) });
  return wrapped.length < bytes.length ? wrapped : bytes;
}

/** Reads a compressed message, from its first byte, and gives what it holds. */
export function decompress(reader: Reader, maxBytes: number): Uint8Array {
  reader.skip(1);
  const fields = Fields.read(reader);
  if (fields.uint('Algo') !== LZW) {
    throw new Unacceptable('malformed', 'It is compressed with an unknown algorithm.');
  }
  return lzwDecode(fields.view('Buf'), maxBytes);
}
