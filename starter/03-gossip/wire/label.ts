import { BadInput, concat, sameBytes, toBytes, toText } from '#kit';
import { printable, Unacceptable } from './drops.ts';
import { KIND } from './kinds.ts';
import { MAX_LABEL_BYTES } from './limits.ts';
import type { Reader } from './reader.ts';

/** A name in front of each packet and each stream, which keeps two clusters from mixing. */
export class Label {
  readonly bytes: Uint8Array;
  private readonly header: Uint8Array;
  private readonly expected: Uint8Array;

  /** @param strippedOnArrival Something in front of us has already checked and removed it. */
  constructor(text: string, strippedOnArrival: boolean) {
    this.bytes = toBytes(text);
    const { length } = this.bytes;
    if (length > MAX_LABEL_BYTES) {
      throw new BadInput(`A label may have at most ${MAX_LABEL_BYTES} bytes, not ${length}.`);
    }
    this.header = new Uint8Array(length > 0 ? [KIND.label, length, ...this.bytes] : []);
    this.expected = strippedOnArrival ? new Uint8Array() : this.bytes;
  }

  get overhead(): number {
    return this.header.length;
  }

  add(content: Uint8Array): Uint8Array {
    return this.overhead > 0 ? concat([this.header, content]) : content;
  }

  /** Reads past the label, and throws unless it is the right one. */
  check(reader: Reader): void {
    if (this.expected.length === 0 && reader.peek() !== KIND.label) return;
    const found = readLabel(reader);
    if (sameBytes(found, this.expected)) return;
    const [theirs, ours] = [found, this.expected].map((bytes) => printable(toText(bytes)));
    throw new Unacceptable('label', `Its label is "${theirs}", and we expect "${ours}".`);
  }
}

/** The label that comes next, which is empty if there is none. */
export function readLabel(reader: Reader): Uint8Array {
  if (reader.peek() !== KIND.label) return new Uint8Array();
  reader.skip(1);
  const length = reader.byte();
  if (length === 0) throw new Unacceptable('label', 'It announces a label and has none.');
  return reader.bytes(length);
}
