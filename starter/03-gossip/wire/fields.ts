import { printable, Unacceptable } from './drops.ts';
import { type Reader, textOf } from './reader.ts';
import { unpack, type Value } from './unpack.ts';

/**
 * A Go struct or map, read by field name. As in Go, a field that is missing or nil has its type's
 * zero value, and one that nobody asks for is ignored, so that either side can add fields.
 */
export class Fields {
  private readonly values: ReadonlyMap<string, Value>;

  constructor(value: Value) {
    if (!(value instanceof Map)) throw new Unacceptable('malformed', 'A map was expected.');
    this.values = value;
  }

  static read(reader: Reader, maxValues?: number): Fields {
    return new Fields(unpack(reader, maxValues));
  }

  names(): string[] {
    return [...this.values.keys()];
  }

  uint(name: string, max = Number.MAX_SAFE_INTEGER): number {
    const value = this.values.get(name) ?? 0;
    if (typeof value === 'number' && value >= 0 && value <= max) return value;
    throw wrongType(name, `a number from 0 to ${max}`);
  }

  flag(name: string): boolean {
    const value = this.values.get(name) ?? false;
    if (typeof value === 'boolean') return value;
    throw wrongType(name, 'true or false');
  }

  text(name: string): string {
    return textOf(this.view(name));
  }

  /** A copy, which is safe to keep. */
  bytes(name: string): Uint8Array {
    return new Uint8Array(this.view(name));
  }

  /** Like `bytes`, for a caller that keeps nothing. */
  view(name: string): Uint8Array {
    return asRaw(name, this.values.get(name));
  }

  map(name: string): Fields {
    return new Fields(this.values.get(name) ?? new Map());
  }

  texts(name: string): string[] {
    return this.list(name).map((item) => textOf(asRaw(name, item)));
  }

  /** A list of structs, without its nil entries. */
  structs(name: string): Fields[] {
    return this.list(name).flatMap((item) => (item === null ? [] : new Fields(item)));
  }

  private list(name: string): Value[] {
    const value = this.values.get(name) ?? [];
    if (Array.isArray(value)) return value;
    throw wrongType(name, 'a list');
  }
}

function asRaw(name: string, value: Value | undefined): Uint8Array {
  if (value instanceof Uint8Array) return value;
  if (value === null || value === undefined) return new Uint8Array();
  throw wrongType(name, 'text or bytes');
}

function wrongType(name: string, wanted: string): Unacceptable {
  return new Unacceptable('malformed', `The field ${printable(name)} is not ${wanted}.`);
}
