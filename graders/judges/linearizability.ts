import type { History, Operation } from './history.ts';
import type { Model } from './model.ts';
import { isFinished, OrderSearch } from './order-search.ts';
import { Violation } from './violation.ts';

export type { Model } from './model.ts';

export type Finding<Input, Output> =
  | { readonly verdict: 'linearizable' }
  /** The budget ran out. That is no evidence either way. */
  | { readonly verdict: 'unknown'; readonly key: string }
  | {
      readonly verdict: 'violation';
      readonly key: string;
      /** Operations that fit no order, whichever of the others took effect. */
      readonly conflict: readonly Operation<Input, Output>[];
    };

const DEFAULT_BUDGET = 2_000_000;
/** The steps for one try at a smaller conflict, and for all the tries together. */
const SHRINKING = { each: 100_000, total: 1_000_000 };
const MOST_SHOWN = 8;

/**
 * Decides whether each operation can have taken effect at one moment between its start and its end.
 *
 * @param budget How many steps of the model to try for each key.
 */
export function checkLinearizable<State, Input, Output>(
  model: Model<State, Input, Output>,
  operations: readonly Operation<Input, Output>[],
  budget = DEFAULT_BUDGET,
): Finding<Input, Output> {
  let finding: Finding<Input, Output> = { verdict: 'linearizable' };
  for (const [key, ofKey] of splitByKey(model, operations)) {
    const search = new OrderSearch(model, ofKey, { steps: budget });
    const verdict = search.run();
    if (verdict === 'unknown') finding = { verdict, key };
    if (verdict === 'violation') {
      return { verdict, key, conflict: shrink(model, upTo(search.stuckAt, ofKey)) };
    }
  }
  return finding;
}

/** Throws a `Violation` that shows the conflict, or a plain error if the budget runs out. */
export function assertLinearizable<State, Input, Output>(
  chapter: string,
  model: Model<State, Input, Output>,
  history: History<Input, Output>,
  budget = DEFAULT_BUDGET,
): void {
  const finding = checkLinearizable(model, history.operations, budget);
  if (finding.verdict === 'linearizable') return;
  if (finding.verdict === 'unknown') {
    throw new Error(
      `Too many operations on "${finding.key}" overlap to tell whether they are linearizable.`,
    );
  }
  const rule = 'Clients saw results that are not linearizable.';
  throw new Violation(chapter, rule, explain(model, finding.conflict));
}

function splitByKey<State, Input, Output>(
  model: Model<State, Input, Output>,
  operations: readonly Operation<Input, Output>[],
): Map<string, Operation<Input, Output>[]> {
  const groups = new Map<string, Operation<Input, Output>[]>();
  for (const operation of operations) {
    const key = model.keyOf(operation.input);
    const group = groups.get(key) ?? [];
    group.push(operation);
    groups.set(key, group);
  }
  return groups;
}

/** The history as it stood at an earlier moment. */
function upTo<Input, Output>(
  order: number,
  operations: readonly Operation<Input, Output>[],
): Operation<Input, Output>[] {
  return operations
    .filter(({ start }) => start.order < order)
    .map((one) => (one.end && one.end.order > order ? { ...one, end: undefined } : one));
}

/**
 * Forgets the outcomes of as many operations as it can while the violation remains. Deleting them
 * would be wrong: without its write, any read looks like a violation.
 */
function shrink<State, Input, Output>(
  model: Model<State, Input, Output>,
  operations: readonly Operation<Input, Output>[],
): Operation<Input, Output>[] {
  let steps = SHRINKING.total;
  const conflicts = (kept: ReadonlySet<Operation<Input, Output>>): boolean => {
    const budget = { steps: SHRINKING.each };
    const vaguer = operations.map((one) => (kept.has(one) ? one : { ...one, end: undefined }));
    const verdict = new OrderSearch(model, vaguer, budget).run();
    steps -= SHRINKING.each - budget.steps + operations.length;
    return verdict === 'violation';
  };

  let conflict = operations.filter(isFinished);
  // Reads go first: forgetting one makes the search shorter, and forgetting a write makes it longer.
  for (const reads of [true, false]) {
    const candidates = conflict.filter(({ input }) => (model.isRead?.(input) ?? false) === reads);
    const groups = [candidates];
    for (let group = groups.pop(); group?.length && steps > 0; group = groups.pop()) {
      const forgotten = new Set(group);
      const fewer = conflict.filter((one) => !forgotten.has(one));
      const half = group.length >> 1;
      if (conflicts(new Set(fewer))) conflict = fewer;
      else if (half > 0) groups.push(group.slice(half), group.slice(0, half));
    }
  }
  return conflict;
}

function explain<State, Input, Output>(
  model: Model<State, Input, Output>,
  conflict: readonly Operation<Input, Output>[],
): string {
  const shown = conflict.filter(isFinished).slice(-MOST_SHOWN);
  const rows = shown.map(({ client, input, start, end }) => {
    const span = `${start.time.toFixed(1)} to ${end.time.toFixed(1)} ms`;
    return `  ${client}, ${span}: ${model.describe(input, end.output)}`;
  });
  const earlier = conflict.length - shown.length;
  return [
    conflict.length === 1
      ? 'No order of the requests made by then gives this result:'
      : 'No order explains these, if each took effect once, between its start and its end:',
    ...(earlier > 0 ? [`  (${earlier} earlier operations)`] : []),
    ...rows,
  ].join('\n');
}
