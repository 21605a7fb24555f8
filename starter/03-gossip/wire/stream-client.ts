import { type Address, ExpectedError, type Milliseconds, NetworkError, type Stream } from '#kit';
import type { StreamMessage } from '../messages.ts';
import type { Context } from './context.ts';
import { printable, Unacceptable } from './drops.ts';
import { Inflow } from './inflow.ts';

/** The peer answered with a `Refusal`. */
export class Refused extends ExpectedError {}

/** Opens a stream for each request. */
export class StreamClient {
  private readonly streams = new Set<Stream>();
  private closed = false;

  constructor(private readonly context: Context) {}

  /** Gives the reply, or `undefined` if the peer ends the stream without one. */
  async exchange(
    to: Address,
    message: StreamMessage,
    timeout: Milliseconds,
  ): Promise<StreamMessage | undefined> {
    const { env, envelope } = this.context;
    const request = envelope.label.add(envelope.wrapStream(message));
    const began = env.clock.now();
    const stream = await this.connect(to, timeout);

    let late = false;
    const deadline = env.clock.after(Math.max(0, began + timeout - env.clock.now()), () => {
      late = true;
      stream.close();
    });
    try {
      const reply = await this.talk(stream, request);
      if (reply?.type === 'error') throw new Refused(`${to} refused: ${printable(reply.reason)}`);
      return reply;
    } catch (error) {
      if (late) throw new NetworkError('timeout', `${to} did not answer within ${timeout} ms.`);
      throw this.explain(error, to);
    } finally {
      deadline.cancel();
      this.streams.delete(stream);
      stream.close();
    }
  }

  close(): void {
    this.closed = true;
    for (const stream of this.streams) stream.close();
  }

  private async connect(to: Address, timeout: Milliseconds): Promise<Stream> {
    if (this.closed) throw shutDown(to);
    const stream = await this.context.transport.connect(to, timeout);
    if (this.closed) {
      stream.close();
      throw shutDown(to);
    }
    this.context.metrics.count('streams.opened');
    this.streams.add(stream);
    return stream;
  }

  private async talk(stream: Stream, request: Uint8Array): Promise<StreamMessage | undefined> {
    const { envelope, metrics } = this.context;
    metrics.count('bytes.sent', request.length);
    await stream.write(request);
    const inflow = new Inflow(stream, envelope, (count) => metrics.count('bytes.received', count));
    const reply = (await inflow.begins()) ? await inflow.message() : undefined;
    stream.end();
    return reply;
  }

  private explain(error: unknown, to: Address): unknown {
    if (this.closed && error instanceof NetworkError) return shutDown(to);
    if (error instanceof NetworkError) return hungUp(to, error);
    if (!(error instanceof Unacceptable)) return error;
    this.context.drops.record(error, to);
    return new Unacceptable(error.reason, `Cannot read the reply from ${to}. ${error.message}`);
  }
}

export function hungUp(peer: Address, cause?: NetworkError): NetworkError {
  const guess = 'It may have stopped, be busy, have another label or not allow our address.';
  return new NetworkError('reset', `${peer} hung up without an answer. ${guess}`, { cause });
}

function shutDown(peer: Address): NetworkError {
  return new NetworkError('unavailable', `Cannot talk to ${peer}: this member has shut down.`);
}
