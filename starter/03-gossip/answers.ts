import { type Address, type Clock, deferred, type Milliseconds } from '#kit';
import type { Ack, Contact, Nack } from './messages.ts';

/** What has come back so far for one sequence number. */
export class Answer {
  /** Whether an ack has arrived, from the target or through a helper. */
  acked = false;
  nacks = 0;
  private wake: (() => void) | undefined;

  constructor(
    private readonly clock: Clock,
    readonly sequence: number,
  ) {}

  /** Resolves true as soon as there is an ack, or false after the timeout. One call at a time. */
  async within(timeout: Milliseconds): Promise<boolean> {
    if (this.acked) return true;
    const { promise, resolve } = deferred();
    const timer = this.clock.after(timeout, resolve);
    this.wake = resolve;
    await promise;
    timer.cancel();
    return this.acked;
  }

  acknowledge(): void {
    this.acked = true;
    this.wake?.();
  }
}

interface Awaited {
  readonly answer: Answer;
  readonly target: Contact;
  readonly sentAt: Milliseconds;
}

type OnRoundTrip = (target: Contact, time: Milliseconds, ack: Ack) => void;

/** Matches acks and nacks to the pings that wait for them. */
export class Answers {
  private readonly awaited = new Map<number, Awaited>();
  private sequence = 0;

  constructor(
    private readonly clock: Clock,
    private readonly onRoundTrip: OnRoundTrip,
  ) {}

  get size(): number {
    return this.awaited.size;
  }

  /** Takes a new sequence number, and collects what comes back for it until `action` has ended. */
  async expect<T>(target: Contact, action: (answer: Answer) => Promise<T>): Promise<T> {
    // The wire has 32 bits for it.
    this.sequence = (this.sequence + 1) >>> 0;
    const answer = new Answer(this.clock, this.sequence);
    this.awaited.set(answer.sequence, { answer, target, sentAt: this.clock.now() });
    try {
      return await action(answer);
    } finally {
      this.awaited.delete(answer.sequence);
    }
  }

  receive(message: Ack | Nack, from: Address): void {
    const awaited = this.awaited.get(message.sequence);
    if (!awaited || awaited.answer.acked) return;
    const { answer, target, sentAt } = awaited;
    if (message.type === 'nack') {
      answer.nacks++;
      return;
    }
    answer.acknowledge();
    if (from === target.address) this.onRoundTrip(target, this.clock.now() - sentAt, message);
  }
}
