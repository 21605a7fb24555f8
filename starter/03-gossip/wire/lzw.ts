import { Unacceptable } from './drops.ts';
import { Reader } from './reader.ts';
import { Writer } from './writer.ts';

// LZW as in GIF, and in Go's compress/lzw with 8-bit literals and the low bit first. A code below
// 256 is a byte. Each code that is sent also defines a new one: its own phrase plus the byte that
// follows. Both sides build that table, so it never travels.

const CLEAR = 256;
const END = 257;
const FIRST_PHRASE = 258;
const LAST_CODE = 4095;

/** A code is as wide as the highest that could come next, after `count` since the last `CLEAR`. */
function widthAfter(count: number): number {
  return 32 - Math.clz32(Math.min(END + count, LAST_CODE));
}

export function lzwEncode(input: Uint8Array): Uint8Array {
  const output = new BitWriter();
  const phrases = new Map<number, number>();
  let count = 0;
  let phrase: number | undefined;

  output.write(CLEAR, widthAfter(count));
  for (const byte of input) {
    const longer = phrase === undefined ? byte : phrases.get((phrase << 8) | byte);
    if (phrase !== undefined && longer === undefined) {
      output.write(phrase, widthAfter(count));
      phrases.set((phrase << 8) | byte, FIRST_PHRASE + count++);
    }
    if (END + count === LAST_CODE) {
      output.write(CLEAR, widthAfter(count));
      phrases.clear();
      count = 0;
    }
    phrase = longer ?? byte;
  }
  if (phrase !== undefined) output.write(phrase, widthAfter(count++));
  output.write(END, widthAfter(count));
  return output.finish();
}

/** Measures first, so that a small input which stands for a huge output costs next to nothing. */
export function lzwDecode(input: Uint8Array, maxBytes: number): Uint8Array {
  const output = new Uint8Array(expand(input, maxBytes));
  expand(input, maxBytes, output);
  return output;
}

/** Gives the length of the output, and writes it too if there is somewhere to put it. */
function expand(input: Uint8Array, maxBytes: number, output?: Uint8Array): number {
  const codes = new BitReader(input);
  // Where the output of each code began. Phrase n runs from start n to start n + 1, inclusive.
  let starts: number[] = [];
  let length = 0;
  for (;;) {
    const code = codes.read(widthAfter(starts.length));
    if (code === END) return length;
    if (code === CLEAR) {
      starts = [];
      continue;
    }
    if (END + starts.length <= LAST_CODE) starts.push(length);
    if (code < CLEAR) {
      if (output) output[length] = code;
      length++;
    } else {
      const [first, last] = [starts[code - FIRST_PHRASE], starts[code - FIRST_PHRASE + 1]];
      if (first === undefined || last === undefined) {
        throw new Unacceptable('malformed', `The LZW code ${code} is not defined yet.`);
      }
      // Byte by byte, because the newest phrase ends with the first byte that this loop writes.
      for (let at = 0; output && first + at <= last; at++) {
        output[length + at] = output[first + at] ?? 0;
      }
      length += last - first + 1;
    }
    if (length > maxBytes) {
      throw new Unacceptable('inflated', `It decompresses to more than ${maxBytes} bytes.`);
    }
  }
}

class BitWriter {
  private readonly writer = new Writer();
  private bits = 0;
  private count = 0;

  write(code: number, width: number): void {
    this.bits |= code << this.count;
    for (this.count += width; this.count >= 8; this.count -= 8) {
      this.writer.byte(this.bits & 0xff);
      this.bits >>>= 8;
    }
  }

  finish(): Uint8Array {
    if (this.count > 0) this.writer.byte(this.bits);
    return this.writer.finish();
  }
}

class BitReader {
  private readonly reader: Reader;
  private bits = 0;
  private count = 0;

  constructor(bytes: Uint8Array) {
    this.reader = new Reader(bytes);
  }

  read(width: number): number {
    for (; this.count < width; this.count += 8) this.bits |= this.reader.byte() << this.count;
    const code = this.bits & ((1 << width) - 1);
    this.bits >>>= width;
    this.count -= width;
    return code;
  }
}
