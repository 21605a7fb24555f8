import type { Stream } from '#kit';
import type { StreamMessage } from '../messages.ts';
import { Unacceptable } from './drops.ts';
import { type Envelope, readEncrypted } from './envelope.ts';
import { Fields } from './fields.ts';
import { KIND } from './kinds.ts';
import { MAX_STREAM_BYTES } from './limits.ts';
import { Incomplete, Reader } from './reader.ts';
import { announced } from './stream-message.ts';

/** Room for a label and for encryption, around the largest message. */
const MAX_BYTES = MAX_STREAM_BYTES + 512;

/** Reads one message from a stream, in whatever pieces it comes. */
export class Inflow {
  private readonly reader = new Reader(new Uint8Array());

  /** @param onBytes Is told the size of each piece before it is kept, and may throw. */
  constructor(
    private readonly stream: Stream,
    private readonly envelope: Envelope,
    private readonly onBytes: (count: number) => void,
  ) {}

  /** Waits for the first bytes. Gives false if the peer ends the stream without any. */
  begins(): Promise<boolean> {
    return this.fill(1);
  }

  label(): Promise<void> {
    return this.take((reader) => this.envelope.label.check(reader));
  }

  async message(): Promise<StreamMessage> {
    const { reader } = this;
    const start = reader.position;
    try {
      // Most messages arrive in one piece.
      return this.envelope.unwrapStream(reader);
    } catch (error) {
      if (!(error instanceof Incomplete)) throw error;
    }
    reader.position = start;
    await this.skipMessage();
    reader.position = start;
    return this.envelope.unwrapStream(reader);
  }

  /** Finds the end of the message. It keeps nothing decoded, so a slow peer ties up only bytes. */
  private async skipMessage(): Promise<void> {
    const kind = await this.take((reader) => reader.peek());
    if (kind === KIND.encrypted) return void (await this.take(readEncrypted));

    this.reader.skip(1);
    const { structs, bytes } = announced(kind, await this.take(Fields.read));
    for (let left = structs; left > 0; left--) await this.take(Fields.read);
    await this.take((reader) => reader.skip(bytes));
  }

  /** Runs `read`, and runs it again from the same place each time that it needs more bytes. */
  private async take<T>(read: (reader: Reader) => T): Promise<T> {
    const start = this.reader.position;
    for (;;) {
      try {
        return read(this.reader);
      } catch (error) {
        if (!(error instanceof Incomplete && (await this.fill(error.needed)))) throw error;
        this.reader.position = start;
      }
    }
  }

  private async fill(length: number): Promise<boolean> {
    if (length > MAX_BYTES) {
      throw new Unacceptable('oversized', `A message may have at most ${MAX_STREAM_BYTES} bytes.`);
    }
    while (this.reader.length < length) {
      const bytes = await this.stream.read();
      if (!bytes) return false;
      this.onBytes(bytes.length);
      this.reader.append(bytes);
    }
    return true;
  }
}
