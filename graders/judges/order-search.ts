import type { Operation } from './history.ts';
import { fingerprint, type Model } from './model.ts';

export type Verdict = 'linearizable' | 'violation' | 'unknown';

/** How many more steps of the model a search may try. */
export interface Budget {
  steps: number;
}

type Finished<Input, Output> = Required<Operation<Input, Output>>;

/** Part of an order. Finished operations are numbered in the order they ended. */
interface Position<State> {
  readonly state: State;
  /** Every finished operation below this number has its place. */
  readonly next: number;
  /** Those above `next` that have their place too, in rising order. */
  readonly early: readonly number[];
  /** A bit for each unfinished operation that has taken effect. */
  readonly spent: bigint;
}

/** Searches depth first for an order of one key's operations that explains every output. */
export class OrderSearch<State, Input, Output> {
  private readonly finished: Finished<Input, Output>[];
  private readonly unfinished: Operation<Input, Output>[];
  private readonly outputs: string[];
  /** For each finished operation, the later ones that had begun when it ended, and itself. */
  private readonly overlapping: number[][];
  private readonly stateNumbers = new Map<string, number>();
  private readonly visited = new Map<string, bigint[]>();
  private furthest = 0;

  constructor(
    private readonly model: Model<State, Input, Output>,
    operations: readonly Operation<Input, Output>[],
    private readonly budget: Budget,
  ) {
    this.finished = operations.filter(isFinished).sort((a, b) => a.end.order - b.end.order);
    this.unfinished = operations.filter(({ end, input }) => !end && !model.isRead?.(input));
    this.outputs = this.finished.map(({ end }) => fingerprint(end.output));
    this.overlapping = this.finished.map(() => []);
    this.finished.forEach(({ start }, number) => {
      for (let at = number; this.endOf(at) > start.order; at--) this.overlapping[at]?.push(number);
    });
  }

  /** After a violation, the `order` of the first reply that nothing explains. */
  get stuckAt(): number {
    return this.endOf(this.furthest);
  }

  run(): Verdict {
    const stack: Position<State>[] = [{ state: this.model.initial, next: 0, early: [], spent: 0n }];
    for (let position = stack.pop(); position; position = stack.pop()) {
      if (position.next === this.finished.length) return 'linearizable';
      if (this.budget.steps <= 0) return 'unknown';
      this.furthest = Math.max(this.furthest, position.next);
      const unseen = this.movesFrom(position).filter((move) => this.visit(move));
      stack.push(...unseen.reverse());
    }
    return 'violation';
  }

  /** The positions one operation further on, likeliest first. */
  private movesFrom(position: Position<State>): Position<State>[] {
    const moves: Position<State>[] = [];
    for (const number of this.overlapping[position.next] ?? []) {
      const operation = this.finished[number];
      if (!operation || position.early.includes(number)) continue;
      const { state, output } = this.step(position.state, operation.input);
      if (fingerprint(output) !== this.outputs[number]) continue;
      // A read that fits now changes nothing for the others, so waiting cannot be better.
      if (this.model.isRead?.(operation.input)) return [place(position, number, state)];
      moves.push(place(position, number, state));
    }
    this.unfinished.forEach(({ start, input }, number) => {
      const bit = 1n << BigInt(number);
      if (start.order > this.endOf(position.next) || position.spent & bit) return;
      const { state } = this.step(position.state, input);
      moves.push({ ...position, state, spent: position.spent | bit });
    });
    return moves;
  }

  /** False if the search has been here already, with the same unfinished operations to spare. */
  private visit({ state, next, early, spent }: Position<State>): boolean {
    const key = `${this.numberOf(state)} ${next} ${early}`;
    const before = this.visited.get(key) ?? [];
    if (before.some((other) => (other & spent) === other)) return false;
    this.visited.set(key, [...before.filter((other) => (other & spent) !== spent), spent]);
    return true;
  }

  /** States that this history cannot tell apart share a number. */
  private numberOf(state: State): number {
    const text = fingerprint(state);
    let number = this.stateNumbers.get(text);
    if (number === undefined) {
      const shown = this.finished.some(({ end }) => this.model.shows?.(end.output, state) ?? true);
      number = shown ? this.stateNumbers.size : -1;
      this.stateNumbers.set(text, number);
    }
    return number;
  }

  private step(state: State, input: Input): { state: State; output: Output } {
    this.budget.steps--;
    return this.model.step(state, input);
  }

  private endOf(number: number): number {
    return this.finished[number]?.end.order ?? -1;
  }
}

export function isFinished<Input, Output>(
  operation: Operation<Input, Output>,
): operation is Finished<Input, Output> {
  return operation.end !== undefined;
}

function place<State>(position: Position<State>, number: number, state: State): Position<State> {
  const early = [...position.early, number].sort((a, b) => a - b);
  let { next } = position;
  for (; early[0] === next; next++) early.shift();
  return { state, next, early, spent: position.spent };
}
