import { expect, test } from 'vitest';
import { History } from '../../graders/judges/history.ts';

test('a history keeps finished and unknown operations, and forgets failed ones', () => {
  let now = 5;
  const history = new History<string, number>(() => now);
  const first = history.begin('a', 'finishes');
  history.begin('b', 'fails').failed();
  history.begin('c', 'times out');
  now = 9;
  first.ok(1);

  expect(history.operations).toMatchObject([
    { client: 'a', start: { time: 5 }, end: { time: 9, output: 1 } },
    { client: 'c', input: 'times out' },
  ]);
  expect(history.operations[1].end).toBeUndefined();
});

test('an operation has one outcome', () => {
  const attempt = new History<string, number>(() => 0).begin('a', 'x');
  attempt.ok(1);
  expect(() => attempt.failed()).toThrow('two outcomes');
  expect(() => attempt.ok(2)).toThrow('two outcomes');
});
