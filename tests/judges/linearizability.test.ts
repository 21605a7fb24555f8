import { describe, expect, test } from 'vitest';
import { Simulation } from '#kit/sim';
import { History, type Operation } from '../../graders/judges/history.ts';
import {
  type KeyValueInput,
  type KeyValueOutput,
  keyValue,
} from '../../graders/judges/key-value.ts';
import { assertLinearizable, checkLinearizable } from '../../graders/judges/linearizability.ts';
import { fingerprint } from '../../graders/judges/model.ts';
import { Violation } from '../../graders/judges/violation.ts';

type Recorded = Operation<KeyValueInput, KeyValueOutput>;

const get = (key = 'x') => ({ type: 'get', key }) as const;
const set = (value: string, key = 'x') => ({ type: 'set', key, value }) as const;
const append = (value: string, key = 'x') => ({ type: 'append', key, value }) as const;
const newHistory = (now = () => 0) => new History<KeyValueInput, KeyValueOutput>(now);
const verdictOn = ({ operations }: { operations: Recorded[] }, budget?: number) =>
  checkLinearizable(keyValue, operations, budget).verdict;

describe('verdicts', () => {
  test.each(['1', undefined])('a read that overlaps a write may give %s', (value) => {
    const history = newHistory();
    const write = history.begin('a', set('1'));
    history.begin('b', get()).ok(value);
    write.ok(undefined);
    expect(verdictOn(history)).toBe('linearizable');
  });

  test('a read after a write must see it, even at the same virtual time', () => {
    const history = newHistory();
    history.begin('a', set('1')).ok(undefined);
    history.begin('b', get()).ok(undefined);
    expect(verdictOn(history)).toBe('violation');
  });

  test('an unknown write may take effect late, but only once', () => {
    const history = newHistory();
    history.begin('a', append('1'));
    history.begin('b', get()).ok(undefined);
    history.begin('b', get()).ok('1');
    expect(verdictOn(history)).toBe('linearizable');
    history.begin('b', get()).ok('11');
    expect(verdictOn(history)).toBe('violation');
  });

  test('a failed write must not be seen', () => {
    const history = newHistory();
    history.begin('a', set('1')).failed();
    history.begin('b', get()).ok('1');
    expect(verdictOn(history)).toBe('violation');
  });

  test('running out of budget is no pass, and hides no violation on another key', () => {
    const history = newHistory();
    for (const value of 'abcdef') history.begin('a', set(value)).ok(undefined);
    expect(verdictOn(history, 3)).toBe('unknown');
    expect(() => assertLinearizable('02-raft', keyValue, history, 3)).toThrow('Too many');
    history.begin('b', get('y')).ok('never written');
    expect(verdictOn(history, 3)).toBe('violation');
  });

  test('data is compared by value', () => {
    expect(fingerprint({ a: 1, b: [2] })).toBe(fingerprint({ b: [2], a: 1 }));
    const different = [1, '1', [1], ['1'], ['1,1'], ['1', '1'], new Map([[1, 1]]), new Map(), null];
    expect(new Set(different.map(fingerprint)).size).toBe(different.length);
  });
});

test('a violation shows only the operations in conflict', () => {
  let now = 0;
  const history = newHistory(() => now++);
  for (let value = 0; value < 100; value++) {
    history.begin('writer', set(`v${value}`)).ok(undefined);
    history.begin('reader', get()).ok(value === 50 ? 'v49' : `v${value}`);
  }

  const assertion = () => assertLinearizable('02-raft', keyValue, history);
  expect(assertion).toThrow(Violation);
  expect(assertion).toThrow(
    [
      'its start and its end:',
      '  writer, 196.0 to 197.0 ms: set x "v49"',
      '  writer, 200.0 to 201.0 ms: set x "v50"',
      '  reader, 202.0 to 203.0 ms: get x → "v49"',
    ].join('\n'),
  );
});

/** Clients of a store that is correct, except that a share of its reads give an old value. */
function randomHistory(seed: number, { length, stale, unknown, values }: Record<string, number>) {
  const { random } = new Simulation(seed);
  const history = newHistory();
  const past: Record<string, KeyValueOutput[]> = { x: [undefined], y: [undefined] };
  function* operation(number: number) {
    const key = random.pick(['x', 'x', 'y']);
    const value = `${number % values};`;
    const input = random.pick([get(key), get(key), set(value, key), append(value, key)]);
    const attempt = history.begin(`c${number}`, input);
    const lost = random.chance(unknown);
    yield;
    if (lost && random.chance(0.5)) return;
    const old = input.type === 'get' && random.chance(stale);
    const { state, output } = keyValue.step(old ? random.pick(past[key]) : past[key].at(-1), input);
    if (input.type !== 'get') past[key].push(state);
    yield;
    if (!lost) attempt.ok(output);
  }

  const running = new Set<Generator>();
  for (let begun = 0; begun < length || running.size > 0; ) {
    if (begun < length && running.size < 5 && random.chance(0.4)) running.add(operation(begun++));
    if (running.size === 0) continue;
    const next = random.pick([...running]);
    if (next.next().done) running.delete(next);
  }
  return history;
}

/** Tries every order, straight from the definition. */
function bruteForce(left: Recorded[], states: Record<string, KeyValueOutput> = {}): boolean {
  if (left.every(({ end }) => !end)) return true;
  return left.some((first) => {
    if (left.some(({ end }) => end && end.order < first.start.order)) return false;
    const { state, output } = keyValue.step(states[first.input.key], first.input);
    if (first.end && first.end.output !== output) return false;
    const rest = left.filter((other) => other !== first);
    return bruteForce(rest, { ...states, [first.input.key]: state });
  });
}

test('the verdict agrees with brute force, with and without the shortcuts', () => {
  const plain = { ...keyValue, isRead: undefined, shows: undefined };
  const counts = { linearizable: 0, violation: 0 };
  for (let seed = 1; seed <= 2000; seed++) {
    const shape = { length: 8, stale: 0.8, unknown: 0.2, values: seed % 2 ? 2 : 8 };
    const { operations } = randomHistory(seed, shape);
    const expected = bruteForce(operations) ? 'linearizable' : 'violation';
    counts[expected]++;
    const finding = checkLinearizable(keyValue, operations);
    expect(finding.verdict, `seed ${seed}`).toBe(expected);
    expect(checkLinearizable(plain, operations).verdict, `seed ${seed}`).toBe(expected);

    if (finding.verdict !== 'violation') continue;
    const vaguer = operations
      .filter(({ input }) => input.key === finding.key)
      .map((one) => (finding.conflict.includes(one) ? one : { ...one, end: undefined }));
    expect(bruteForce(vaguer), `the conflict of seed ${seed}`).toBe(false);
  }
  expect(Math.min(counts.linearizable, counts.violation)).toBeGreaterThan(200);
}, 120_000);

test('long histories with many unknown outcomes are decided on a small budget', () => {
  for (let seed = 1; seed <= 3; seed++) {
    const history = randomHistory(seed, { length: 400, stale: 0, unknown: 0.15, values: 400 });
    expect(verdictOn(history, 200_000), `seed ${seed}`).toBe('linearizable');
    history.begin('last', get()).ok('never written');
    expect(verdictOn(history), `seed ${seed}`).toBe('violation');
  }
}, 120_000);
