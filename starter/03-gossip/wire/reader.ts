import { toText } from '#kit';
import { Unacceptable } from './drops.ts';

/** The bytes ran out. That is the end of a packet, but a stream may yet bring the rest. */
export class Incomplete extends Unacceptable {
  /** @param needed The length that the input must reach before another try can get further. */
  constructor(readonly needed: number) {
    super('truncated', 'The message is cut short.');
  }
}

/** A cursor over bytes, which checks each length before it trusts it. */
export class Reader {
  position = 0;
  length: number;

  constructor(private buffer: Uint8Array) {
    this.length = buffer.length;
  }

  get remaining(): number {
    return this.length - this.position;
  }

  /** Adds bytes at the end, as they arrive from a stream. */
  append(bytes: Uint8Array): void {
    const length = this.length + bytes.length;
    if (length > this.buffer.length) {
      const larger = new Uint8Array(Math.max(length, 2 * this.length));
      larger.set(this.buffer);
      this.buffer = larger;
    }
    this.buffer.set(bytes, this.length);
    this.length = length;
  }

  /** Moves past some bytes, and gives the position of the first. */
  skip(count: number): number {
    const start = this.position;
    if (start + count > this.length) throw new Incomplete(start + count);
    this.position += count;
    return start;
  }

  /** The next byte, which stays unread. */
  peek(): number {
    const byte = this.byte();
    this.position--;
    return byte;
  }

  byte(): number {
    return this.buffer[this.skip(1)] ?? 0;
  }

  /** An unsigned number, with the most significant byte first. */
  uint(size: number): number {
    let value = 0;
    for (let at = this.skip(size); at < this.position; at++) {
      value = value * 256 + (this.buffer[at] ?? 0);
    }
    return value;
  }

  /** A view, not a copy: whoever keeps it keeps the whole input in memory. */
  bytes(count: number): Uint8Array {
    return this.buffer.subarray(this.skip(count), this.position);
  }

  rest(): Uint8Array {
    return this.bytes(this.remaining);
  }

  text(count: number): string {
    return textOf(this.buffer, this.skip(count), this.position);
  }
}

/** Decodes UTF-8. Most text here is a few ASCII letters, for which a loop beats `TextDecoder`. */
export function textOf(bytes: Uint8Array, start = 0, end = bytes.length): string {
  let text = '';
  for (let at = start; at < end; at++) {
    const byte = bytes[at] ?? 0;
    if (byte >= 0x80 || end - start > 12) return toText(bytes.subarray(start, end));
    text += String.fromCharCode(byte);
  }
  return text;
}
