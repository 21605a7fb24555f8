import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { CHAPTERS, type Chapter } from '../course/chapters.ts';
import { ROOT, STATE } from '../course/paths.ts';
import { medianTimes, type Timed } from './timing.ts';

/** How long a learner waits for the grader, against the least that vitest can take. */
export function feedbackTable(rounds: number): string[] {
  const programs = [emptyVitest(), ...CHAPTERS.flatMap(gradings)];
  const times = medianTimes(programs, rounds);
  const [baseline = Number.NaN] = times;
  return programs.map(({ name }, at) => {
    const time = times[at] ?? Number.NaN;
    const ratio = `${(time / baseline).toFixed(1)}×`;
    return `${name.padEnd(44)}${time.toFixed(0).padStart(7)} ms${ratio.padStart(8)}`;
  });
}

function emptyVitest(): Timed {
  const cwd = join(STATE, 'cache', 'empty-vitest');
  mkdirSync(cwd, { recursive: true });
  writeFileSync(join(cwd, 'vitest.config.js'), 'export default {};\n');
  writeFileSync(
    join(cwd, 'empty.test.ts'),
    "import { test } from 'vitest';\ntest('', () => {});\n",
  );
  const vitest = join(ROOT, 'node_modules', 'vitest', 'vitest.mjs');
  return { name: 'An empty vitest run', args: [vitest, 'run'], cwd };
}

/** Each step but the last, which runs real processes, and then the whole chapter. */
function gradings({ number, steps }: Chapter): Timed[] {
  const grade = (name: string, ...flags: string[]): Timed => ({
    name: `Chapter ${number}, ${name}`,
    args: ['tools/run.js', 'grade', String(number), '--solution', ...flags],
    cwd: ROOT,
  });
  const single = steps
    .slice(0, -1)
    .map((step) => grade(`step ${step.number} (${step.id})`, '--step', step.id));
  return [...single, grade('whole')];
}
