import { toBytes } from '#kit';
import { isAscii, type Writer } from './writer.ts';

// Writes MessagePack as it was before 2013, when text and bytes shared one type, "raw". Every Go
// peer reads that. @msgpack/msgpack writes only the later `str8` and `bin`, and cannot write raw.

/** A struct is a plain object. Names that users choose go in a `Map`. Numbers are unsigned. */
export type Packable =
  null | boolean | number | string | Uint8Array | Packable[] | Map<string, Packable> | Struct;

export interface Struct {
  readonly [field: string]: Packable;
}

export function pack(writer: Writer, value: Packable): Writer {
  if (typeof value === 'number') return packNumber(writer, value);
  if (typeof value === 'string') return packText(writer, value);
  if (typeof value === 'boolean') return writer.byte(value ? 0xc3 : 0xc2);
  if (value === null) return writer.byte(0xc0);
  if (value instanceof Uint8Array) return rawHead(writer, value.length).bytes(value);

  if (Array.isArray(value)) {
    head(writer, value.length, 0x90, 16, 0xdc);
    for (const item of value) pack(writer, item);
  } else if (value instanceof Map) {
    head(writer, value.size, 0x80, 16, 0xde);
    for (const [key, item] of value) pack(packText(writer, key), item);
  } else {
    head(writer, Object.keys(value).length, 0x80, 16, 0xde);
    for (const field in value) pack(packText(writer, field), value[field] ?? null);
  }
  return writer;
}

function packNumber(writer: Writer, value: number): Writer {
  if (!Number.isInteger(value) || value < 0 || value >= 2 ** 64) {
    throw new RangeError(`${value} is not an unsigned 64-bit integer.`);
  }
  if (value < 0x80) return writer.byte(value);
  if (value < 2 ** 8) return writer.byte(0xcc).byte(value);
  if (value < 2 ** 16) return writer.byte(0xcd).uint(value, 2);
  if (value < 2 ** 32) return writer.byte(0xce).uint(value, 4);
  return writer.byte(0xcf).uint(value, 8);
}

function packText(writer: Writer, text: string): Writer {
  return isAscii(text) ? rawHead(writer, text.length).ascii(text) : pack(writer, toBytes(text));
}

function rawHead(writer: Writer, length: number): Writer {
  return head(writer, length, 0xa0, 32, 0xda);
}

/** A size below `limit` fits in the `short` tag. Others follow `long` in 2 bytes, or its next in 4. */
function head(writer: Writer, size: number, short: number, limit: number, long: number): Writer {
  if (size < limit) return writer.byte(short + size);
  return size < 2 ** 16 ? writer.byte(long).uint(size, 2) : writer.byte(long + 1).uint(size, 4);
}
