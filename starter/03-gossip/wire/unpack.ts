import { Unacceptable } from './drops.ts';
import type { Reader } from './reader.ts';

// Reads the part of MessagePack that memberlist and Serf use. @msgpack/msgpack has no limit on
// depth, refuses the key `__proto__`, and does not say where a value ended, which we must know
// because a push/pull is a row of values and then bare bytes.

/** Text and bytes look alike on the wire, so both come out as bytes. */
export type Value = null | boolean | number | Uint8Array | Value[] | Map<string, Value>;

const MAX_DEPTH = 8;
const MAX_KEY_BYTES = 512;
/** Several times what the largest of memberlist's structs holds. */
const STRUCT_VALUES = 64;

/** Reads one value, which may hold at most `maxValues` others, however deep they lie. */
export function unpack(reader: Reader, maxValues = STRUCT_VALUES): Value {
  return new Unpacker(reader, maxValues).value(0);
}

class Unpacker {
  constructor(
    private readonly reader: Reader,
    private valuesLeft: number,
  ) {}

  value(depth: number): Value {
    const { reader } = this;
    const tag = reader.byte();
    if (tag < 0x80) return tag;
    if (tag < 0x90) return this.map(tag - 0x80, depth);
    if (tag < 0xa0) return this.array(tag - 0x90, depth);
    if (tag >= 0xe0) return tag - 256;
    if (tag === 0xc0) return null;
    if (tag === 0xc2 || tag === 0xc3) return tag === 0xc3;
    if (tag >= 0xcc && tag <= 0xcf) return reader.uint(1 << (tag - 0xcc));
    if (tag >= 0xd0 && tag <= 0xd3) return this.signed(1 << (tag - 0xd0));
    if (tag === 0xdc || tag === 0xdd) return this.array(reader.uint(2 << (tag - 0xdc)), depth);
    if (tag === 0xde || tag === 0xdf) return this.map(reader.uint(2 << (tag - 0xde)), depth);
    return reader.bytes(this.rawLength(tag));
  }

  private signed(size: number): number {
    const high = this.reader.byte();
    return (high < 0x80 ? high : high - 256) * 256 ** (size - 1) + this.reader.uint(size - 1);
  }

  /** Takes the old raw types, and the `bin` and `str8` that came after them. */
  private rawLength(tag: number): number {
    if (tag >= 0xa0 && tag < 0xc0) return tag - 0xa0;
    if (tag >= 0xc4 && tag <= 0xc6) return this.reader.uint(1 << (tag - 0xc4));
    if (tag >= 0xd9 && tag <= 0xdb) return this.reader.uint(1 << (tag - 0xd9));
    throw new Unacceptable('malformed', `The MessagePack tag ${tag} is out of place.`);
  }

  private array(size: number, depth: number): Value[] {
    this.admit(size, depth);
    const items: Value[] = [];
    while (items.length < size) items.push(this.value(depth + 1));
    return items;
  }

  private map(size: number, depth: number): Map<string, Value> {
    this.admit(size, depth);
    const entries = new Map<string, Value>();
    for (let left = size; left > 0; left--) entries.set(this.key(), this.value(depth + 1));
    return entries;
  }

  private key(): string {
    const length = this.rawLength(this.reader.byte());
    if (length > MAX_KEY_BYTES) throw new Unacceptable('oversized', `A key has ${length} bytes.`);
    return this.reader.text(length);
  }

  private admit(size: number, depth: number): void {
    if (depth >= MAX_DEPTH) {
      throw new Unacceptable('nested', `Values are nested more than ${MAX_DEPTH} deep.`);
    }
    this.valuesLeft -= size;
    if (this.valuesLeft < 0) throw new Unacceptable('oversized', 'There are too many values.');
  }
}
