import { type Address, ExpectedError, type Milliseconds, NetworkError, type Stream } from '#kit';
import type { StreamMessage } from '../messages.ts';
import type { Context } from './context.ts';
import { type DropReason, Unacceptable } from './drops.ts';
import { Inflow } from './inflow.ts';
import { MAX_HELD_BYTES, MAX_STREAMS } from './limits.ts';
import type { Handlers } from './options.ts';

/** These get no answer: the peer is not one of us, or we have no time for it. */
const UNANSWERED: readonly DropReason[] = ['label', 'busy'];

/** Serves the streams that peers open: one request on each, and at most one reply. */
export class StreamServer {
  private readonly streams = new Set<Stream>();
  private heldBytes = 0;
  private closed = false;

  constructor(
    private readonly context: Context,
    private readonly handlers: Handlers,
    private readonly timeout: Milliseconds,
  ) {}

  accept(stream: Stream): void {
    this.context.metrics.count('streams.accepted');
    try {
      this.context.networks.check(stream.remote);
      if (this.streams.size >= MAX_STREAMS) throw busy(`${MAX_STREAMS} streams are open already.`);
    } catch (error) {
      this.context.drops.record(error, stream.remote);
      return stream.close();
    }
    void this.serve(stream);
  }

  close(): void {
    this.closed = true;
    for (const stream of this.streams) stream.close();
  }

  private async serve(stream: Stream): Promise<void> {
    const { env, drops } = this.context;
    let waiting = true;
    const deadline = env.clock.after(this.timeout, () => {
      const stalled = new Unacceptable('stalled', `No whole request came in ${this.timeout} ms.`);
      if (waiting) drops.record(stalled, stream.remote);
      waiting = false;
      stream.close();
    });
    this.streams.add(stream);
    try {
      const reply = await this.answer(stream);
      waiting = false;
      await this.finish(stream, reply);
    } catch (error) {
      // A handler's bug comes this way too, and `drops` reports it as one.
      if (!(error instanceof NetworkError)) drops.record(error, stream.remote);
      else if (waiting && !this.closed) drops.record(brokeOff(), stream.remote);
    } finally {
      deadline.cancel();
      this.streams.delete(stream);
      stream.close();
    }
  }

  /** Reads the request, and gives the bytes of the reply. */
  private async answer(stream: Stream): Promise<Uint8Array | undefined> {
    let request: StreamMessage | undefined;
    try {
      request = await this.receive(stream);
    } catch (error) {
      if (!(error instanceof Unacceptable) || UNANSWERED.includes(error.reason)) throw error;
      this.context.drops.record(error, stream.remote);
      return this.refusal(error);
    }
    return request && !this.closed ? this.handle(request, stream.remote) : undefined;
  }

  private async receive(stream: Stream): Promise<StreamMessage | undefined> {
    let held = 0;
    const inflow = new Inflow(stream, this.context.envelope, (count) => {
      this.context.metrics.count('bytes.received', count);
      held += count;
      this.heldBytes += count;
      if (this.heldBytes > MAX_HELD_BYTES) throw busy('Unfinished requests fill our buffers.');
    });
    try {
      if (!(await inflow.begins())) return undefined;
      await inflow.label();
      return await inflow.message();
    } finally {
      this.heldBytes -= held;
    }
  }

  private handle(request: StreamMessage, from: Address): Uint8Array | undefined {
    try {
      const reply = this.handlers.onRequest(request, from);
      return reply && this.context.envelope.wrapStream(reply);
    } catch (error) {
      if (error instanceof ExpectedError) return this.refusal(error);
      throw error;
    }
  }

  private refusal({ message }: ExpectedError): Uint8Array {
    return this.context.envelope.wrapStream({ type: 'error', reason: message });
  }

  private async finish(stream: Stream, reply: Uint8Array | undefined): Promise<void> {
    if (reply) {
      this.context.metrics.count('bytes.sent', reply.length);
      await stream.write(reply);
    }
    stream.end();
    // The peer hangs up first. If we did, the reset could destroy a reply that is on its way.
    while (await stream.read());
  }
}

function busy(message: string): Unacceptable {
  return new Unacceptable('busy', message);
}

function brokeOff(): Unacceptable {
  return new Unacceptable('truncated', 'The connection broke before a whole request came.');
}
