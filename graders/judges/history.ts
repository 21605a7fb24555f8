import type { Milliseconds } from '#kit';

/** A point in a history. Virtual times can tie, so `order` alone says what came first. */
export interface Moment {
  readonly order: number;
  readonly time: Milliseconds;
}

/** One request, as its client saw it. */
export interface Operation<Input, Output> {
  readonly client: string;
  readonly input: Input;
  readonly start: Moment;
  /** Unset if the client never learnt the outcome. It may take effect at any later time, or never. */
  readonly end?: Moment & { readonly output: Output };
}

/** An operation under way. Call neither method if the outcome is unknown, as after a timeout. */
export interface Attempt<Output> {
  ok(output: Output): void;
  /** Says that the operation certainly had no effect. */
  failed(): void;
}

/** Records what clients asked and what they were told. */
export class History<Input, Output> {
  private readonly byStart = new Map<Moment, Operation<Input, Output>>();
  private moments = 0;

  constructor(private readonly now: () => Milliseconds) {}

  /** Every operation that may have had an effect, in the order they began. */
  get operations(): Operation<Input, Output>[] {
    return [...this.byStart.values()];
  }

  begin(client: string, input: Input): Attempt<Output> {
    const start = this.moment();
    const begun = { client, input, start };
    this.byStart.set(start, begun);

    const refuseSecondOutcome = (): void => {
      if (this.byStart.get(start) === begun) return;
      throw new Error(`An operation of ${client} was given two outcomes.`);
    };
    return {
      ok: (output) => {
        refuseSecondOutcome();
        this.byStart.set(start, { ...begun, end: { ...this.moment(), output } });
      },
      failed: () => {
        refuseSecondOutcome();
        this.byStart.delete(start);
      },
    };
  }

  private moment(): Moment {
    return { order: this.moments++, time: this.now() };
  }
}
