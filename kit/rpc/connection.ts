import type { Stream } from '../env.ts';
import { NetworkError } from '../errors.ts';
import { type Frame, FrameReader, MAX_FRAME_BYTES } from './frames.ts';

/** How much may wait for a peer that has stopped reading. */
export const MAX_QUEUED_BYTES = 4 * MAX_FRAME_BYTES;

/** A stream that carries frames. */
export class Connection {
  private queuedBytes = 0;

  constructor(private readonly stream: Stream) {}

  get full(): boolean {
    return this.queuedBytes > MAX_QUEUED_BYTES;
  }

  /** Sends a whole frame in one write, which lets a test see and disturb single messages. */
  send(frame: Uint8Array): void {
    this.queuedBytes += frame.length;
    this.stream.write(frame).then(
      () => {
        this.queuedBytes -= frame.length;
      },
      () => this.close(),
    );
  }

  /** Sends a frame that the peer asked for. A peer that asks faster than it reads is cut off. */
  respond(frame: Uint8Array): void {
    if (this.full) this.close();
    else this.send(frame);
  }

  /** Hands over each frame until the connection ends, and then says why it did. */
  async receive(onFrame: (frame: Frame) => void): Promise<unknown> {
    const reader = new FrameReader();
    try {
      for (let bytes = await this.stream.read(); bytes; bytes = await this.stream.read()) {
        for (const frame of reader.push(bytes)) onFrame(frame);
      }
      return new NetworkError('reset', 'The peer closed the connection.');
    } catch (error) {
      return error;
    } finally {
      this.close();
    }
  }

  close(): void {
    this.stream.close();
  }
}
