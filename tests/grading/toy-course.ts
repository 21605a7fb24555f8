import { rmSync } from 'node:fs';
import { afterAll, beforeAll, beforeEach } from 'vitest';
import type { ChapterResult } from '../../tools/course/results.ts';
import { Scratch, scratchWorkbook } from '../support/scratch.ts';

function chapterJson(title: string, needs: string[], steps: Record<string, string>): string {
  const list = Object.entries(steps).map(([id, name]) => ({ id, title: name }));
  return JSON.stringify({ title, summary: 'A toy.', needs, programs: [], steps: list });
}

/** Two tiny chapters, so that these tests are quick and owe nothing to the real ones. */
const FILES = {
  'chapters/01-sums/chapter.json': chapterJson('Sums', [], { add: 'Adding', wait: 'Waiting' }),
  'solutions/01-sums/index.ts': `export * from './add.ts';
export * from './wait.ts';
`,
  'solutions/01-sums/add.ts': `export class Sum {}

export function add(a: number, b: number): number {
  // #region add: Add the numbers.
  return a + b;
  // #endregion
}
`,
  'solutions/01-sums/wait.ts': `import type { Env } from '#kit';

export async function wait(env: Env, seed: number): Promise<string> {
  // #region wait: Sleep a little.
  await env.clock.sleep(10);
  // #endregion
  // #region wait: Say that you have.
  return 'done';
  // #endregion
}
`,
  'graders/01-sums/01-add.test.ts': `import { expect, test } from 'vitest';
import { add } from '../../starter/01-sums/index.ts';

test('one and two make three', async () => expect(await add(1, 2)).toBe(3));
test('two and two make four', async () => expect(await add(2, 2)).toBe(4));
`,
  'graders/01-sums/02-wait.test.ts': `import { wait } from '../../starter/01-sums/index.ts';
import { check, simulated } from '../harness/index.ts';

simulated('waiting ends', async (sim) => {
  const host = sim.host('n1');
  host.start();
  const answer = await host.call('wait', (env) => wait(env, sim.seed));
  await sim.sleep(100);
  check(answer === 'done', \`The answer was "\${answer}".\`);
});
`,

  'chapters/02-twice/chapter.json': chapterJson('Twice', ['01-sums'], { double: 'Doubling' }),
  'solutions/02-twice/index.ts': `import { add, Sum } from '../01-sums/index.ts';

export const sum = new Sum();

export function double(a: number): number {
  // #region double: Add the number to itself.
  return add(a, a);
  // #endregion
}
`,
  'graders/02-twice/01-double.test.ts': `import { add, Sum } from '../../starter/01-sums/index.ts';
import { double, sum } from '../../starter/02-twice/index.ts';
import { check, simulated } from '../harness/index.ts';
import { Violation } from '../judges/violation.ts';

simulated('doubling works', async () => {
  check(sum instanceof Sum, 'Chapter 1 was loaded twice.');
  if (add(7, 0) !== 7) throw new Violation('01-sums', 'Zero changed a sum.', 'It was 7.');
  check(double(5) === 10, 'Twice five is ten.');
});
`,
};

/** A scratch workbook that holds the toy course. */
export class ToyCourse extends Scratch {
  /** Fills in both chapters. */
  solve(): void {
    this.fill('01-sums', 2);
    this.fill('02-twice', 1);
  }

  /** Replaces `add(a, b)`. The body starts on line 3 of add.ts. */
  writeAdd(body: string, after = ''): void {
    const code = `export class Sum {}\nexport function add(a, b) {\n${body}\n}\n${after}`;
    this.write('starter/01-sums/add.ts', code);
  }

  /** Replaces `wait(env, seed)`. The body starts on line 2 of wait.ts. */
  writeWait(body: string, after = ''): void {
    const code = `export async function wait(env, seed) {\n${body}\n}\n${after}`;
    this.write('starter/01-sums/wait.ts', code);
  }

  async grade(...args: string[]): Promise<ChapterResult> {
    return JSON.parse((await this.run('grade', ...args, '--json')).stdout) as ChapterResult;
  }

  /** The recorded status of each step, by keys such as `01-sums/add`. */
  recorded(): Record<string, string> {
    if (!this.exists(PROGRESS)) return {};
    const results: Record<string, { status: string }> = JSON.parse(this.read(PROGRESS)).results;
    return Object.fromEntries(Object.entries(results).map(([key, { status }]) => [key, status]));
  }
}

export const PROGRESS = '.workbook/progress.json';

/** Gives a test file one toy course, which is untouched at the start of each test. */
export function useToyCourse(): () => ToyCourse {
  let course: ToyCourse;
  beforeAll(async () => {
    course = new ToyCourse((await scratchWorkbook({ chapters: [], files: FILES })).root);
  });
  beforeEach(() => {
    for (const path of [PROGRESS, '.workbook/traces', 'starter']) {
      rmSync(course.path(path), { recursive: true, force: true });
    }
    for (const [file, text] of Object.entries(FILES)) course.write(file, text);
    course.fill('01-sums', 0);
    course.fill('02-twice', 0);
  });
  afterAll(() => course.remove());
  return () => course;
}
