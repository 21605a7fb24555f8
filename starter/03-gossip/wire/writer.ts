import { toBytes } from '#kit';

/** Collects bytes in a buffer that grows. */
export class Writer {
  private buffer: Uint8Array;
  private length = 0;

  constructor(capacity = 64) {
    this.buffer = new Uint8Array(capacity);
  }

  byte(value: number): this {
    this.reserve(1);
    this.buffer[this.length++] = value;
    return this;
  }

  /** An unsigned number, with the most significant byte first. */
  uint(value: number, size: number): this {
    this.reserve(size);
    for (let at = size - 1, rest = value; at >= 0; at--, rest = Math.floor(rest / 256)) {
      this.buffer[this.length + at] = rest % 256;
    }
    this.length += size;
    return this;
  }

  bytes(bytes: Uint8Array): this {
    this.reserve(bytes.length);
    this.buffer.set(bytes, this.length);
    this.length += bytes.length;
    return this;
  }

  /** Text that `isAscii`, without the cost of a `TextEncoder` and its buffer. */
  ascii(text: string): this {
    this.reserve(text.length);
    for (let at = 0; at < text.length; at++) this.buffer[this.length++] = text.charCodeAt(at);
    return this;
  }

  finish(): Uint8Array {
    return this.length === this.buffer.length ? this.buffer : this.buffer.slice(0, this.length);
  }

  private reserve(count: number): void {
    if (this.length + count <= this.buffer.length) return;
    const larger = new Uint8Array(Math.max(this.length + count, 2 * this.buffer.length));
    larger.set(this.buffer);
    this.buffer = larger;
  }
}

export function isAscii(text: string): boolean {
  for (let at = 0; at < text.length; at++) if (text.charCodeAt(at) >= 0x80) return false;
  return true;
}

export function byteLength(text: string): number {
  return isAscii(text) ? text.length : toBytes(text).length;
}
