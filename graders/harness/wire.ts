import { decodeFrame, FRAME_MARK, type Method } from '#kit';
import type { Packet, Simulation } from '#kit/sim';

/** An RPC request on its way. */
export interface Call<Request = unknown> {
  readonly from: string;
  readonly to: string;
  readonly method: string;
  readonly request: Request;
}

/** A reply on its way. `from` is the host that answers. */
export interface Answer<Request = unknown, Reply = unknown> extends Call<Request> {
  readonly reply: Reply;
  /** The code of what the handler threw. Then there is no `reply`, and `onAnswer` does not see it. */
  readonly error?: string;
}

/** Decides a message's fate: call `pass` now, later, twice or never. */
export type Rule<Message> = (message: Message, pass: () => void) => void;

/** Chances for each message, and the longest that a delayed one waits. */
export interface Disorder {
  readonly loss?: number;
  readonly duplication?: number;
  readonly delay?: number;
  readonly maxDelay?: number;
}

/**
 * Watches and disturbs RPC messages one by one. TCP alone never reorders or repeats a message, but
 * reconnections, retries and proxies do, and a protocol must not care which it was.
 *
 * Create it before the first call. Each method returns a way to remove the rule that it added.
 */
export class Wire {
  private rules: readonly Rule<Call | Answer>[] = [];
  private readonly calls = new Map<string, Call>();

  constructor(private readonly sim: Simulation) {
    sim.network.intercept((packet, pass) => {
      const message = this.read(packet);
      const { rules } = this;
      const passFrom = (position: number): void => {
        const rule = rules[position];
        if (message && rule) rule(message, () => passFrom(position + 1));
        else pass();
      };
      passFrom(0);
    });
  }

  onMessage(rule: Rule<Call | Answer>): () => void {
    // The rule runs inside the sender's code, which must not get the chance to catch its verdict.
    const guarded: Rule<Call | Answer> = (message, pass) => {
      try {
        rule(message, pass);
      } catch (error) {
        this.sim.fail(error);
      }
    };
    this.rules = [...this.rules, guarded];
    return () => {
      this.rules = this.rules.filter((other) => other !== guarded);
    };
  }

  onCall<Request>({ name }: Method<Request, unknown>, rule: Rule<Call<Request>>): () => void {
    return this.onMessage((message, pass) =>
      message.method === name && !('reply' in message)
        ? rule(message as Call<Request>, pass)
        : pass(),
    );
  }

  onAnswer<Request, Reply>(
    { name }: Method<Request, Reply>,
    rule: Rule<Answer<Request, Reply>>,
  ): () => void {
    return this.onMessage((message, pass) =>
      message.method === name && 'reply' in message && message.error === undefined
        ? rule(message as Answer<Request, Reply>, pass)
        : pass(),
    );
  }

  /** A list that collects every request of this method from now on. */
  record<Request>(method: Method<Request, unknown>): Call<Request>[] {
    const calls: Call<Request>[] = [];
    this.onCall(method, (call, pass) => {
      calls.push(call);
      pass();
    });
    return calls;
  }

  drop(matches: (message: Call | Answer) => boolean): () => void {
    return this.onMessage((message, pass) => {
      if (!matches(message)) pass();
    });
  }

  /** Keeps matching messages back. Removing the rule sends them on, in order. */
  hold(matches: (message: Call | Answer) => boolean): () => void {
    const held: (() => void)[] = [];
    const remove = this.onMessage((message, pass) => (matches(message) ? held.push(pass) : pass()));
    return () => {
      remove();
      for (const pass of held.splice(0)) pass();
    };
  }

  /** Loses, repeats and delays messages at random. */
  disturb({ loss = 0, duplication = 0, delay = 0, maxDelay = 200 }: Disorder): () => void {
    const { sim } = this;
    const { random } = sim.network;
    return this.onMessage((_, pass) => {
      const later = (): void => void sim.after(random.between(0, maxDelay), pass);
      if (random.chance(duplication)) later();
      if (random.chance(loss)) return;
      if (random.chance(delay)) later();
      else pass();
    });
  }

  private read({ from, to, bytes, stream }: Packet): Call | Answer | undefined {
    if (stream === undefined || bytes[0] !== FRAME_MARK) return undefined;
    const frame = decodeFrame(bytes);
    const route = { from: from.name, to: to.name };
    if (frame.type === 'call') {
      const call = { ...route, method: frame.method, request: frame.body };
      this.calls.set(`${stream}/${frame.id}`, call);
      return call;
    }
    if (frame.type !== 'reply' && frame.type !== 'error') return undefined;
    const call = this.calls.get(`${stream}/${frame.id}`);
    if (frame.type === 'reply') return call && { ...call, ...route, reply: frame.body };
    return call && { ...call, ...route, reply: undefined, error: frame.code };
  }
}
