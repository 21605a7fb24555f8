import { expect, test } from 'vitest';
import { useToyCourse } from './toy-course.ts';

const course = useToyCourse();

function vitest(...args: string[]) {
  return course().exec(process.execPath, ['node_modules/vitest/vitest.mjs', 'run', ...args]);
}

test("plain vitest tests the learner's code, and shows the seed and the logs", async () => {
  course().writeWait("env.trace.log('hello');\nreturn seed === 2 ? 'late' : 'done';");
  const { code, output } = await vitest('graders/01-sums/02-wait.test.ts');
  expect(output).toMatch(/The answer was "late"\.\s+Seed 2\s+Last logged:\s+0\.0 ms +n1 +hello/);
  expect(code).toBe(1);
});

test('plain vitest borrows a chapter that has not been passed', async () => {
  course().fill('02-twice', 1);
  const { code, output } = await vitest('graders/02-twice');
  expect(output).toContain('1 passed');
  expect(code).toBe(0);
});

test('every way around Env fails a plain test though it is caught, and names the way through', async () => {
  const calls = {
    'Date.now()': 'env.clock.now()',
    'new Date()': 'env.clock.wall()',
    'Date()': 'env.clock.wall()',
    'performance.now()': 'env.clock.now()',
    'process.hrtime.bigint()': 'env.clock.now()',
    'Math.random()': 'env.random',
    'Array.from([1], Math.random)': 'env.random',
    'crypto.randomUUID()': 'env.crypto',
    'setTimeout(() => {}, 1)': 'env.clock.after',
    'setInterval(() => {}, 1)': 'env.clock.after',
    'setImmediate(() => {})': 'env.clock.after',
    'sleep(1)': 'env.clock.sleep',
    'process.exit(0)': 'Throw an error',
  };
  const all = [...Object.keys(calls), 'new Date(0).toISOString()'];
  course().write(
    'starter/01-sums/index.ts',
    `import { setTimeout as sleep } from 'node:timers/promises';
    export const calls = [${all.map((call) => `() => { try { ${call}; } catch {} }`)}];`,
  );
  course().write(
    'graders/01-sums/01-add.test.ts',
    `import { test } from 'vitest';
    import { calls } from '../../starter/01-sums/index.ts';
    calls.forEach((call, at) => test(String(at), () => call()));
    test('a grader may', () => new Promise((resolve) => setTimeout(resolve, Math.random(), Date.now())));`,
  );

  const { stdout } = await vitest('graders/01-sums/01-add', '--reporter=json');
  const tests: { failureMessages: string[] }[] = JSON.parse(stdout).testResults[0].assertionResults;
  expect(tests.map(({ failureMessages }) => failureMessages)).toEqual([
    ...Object.values(calls).map((advice) => [expect.stringContaining(advice)]),
    [],
    [],
  ]);
});
