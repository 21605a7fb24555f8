import { onTestFinished } from 'vitest';
import { type Scratch, scratchWorkbook } from '../support/scratch.ts';

const SUMS = `export function add(a: number, b: number): number {
  // #region add: Add the two numbers.
  return a + b;
  // #endregion
}

/** Keeps the two steps further apart than a diff's context reaches. */
export const DIGITS = {
  zero: 0,
  one: 1,
  two: 2,
  three: 3,
};

export function double(n: number): number {
  // #region double: Double the number.
  return add(n, n);
  // #endregion
}
`;

const SQUARES = `import { add } from '../01-sums/index.ts';

export function square(n: number): number {
  // #region square: Square the number by adding.
  return Array.from({ length: n }, () => n).reduce(add, 0);
  // #endregion
}
`;

export const WRONG_SUMS = ['a - b', 'a * b', 'a', 'b', 'a + b + 1', 'a + a'];

/** The text of a mistakes.ts in which each entry replaces the body of `add`. */
export function mistakesFile(mistakes: { code: string; says?: string; replace?: string }[]) {
  const entries = mistakes.map(
    ({ code, says = 'should be 5', replace = 'a + b' }) =>
      `{ name: 'returns ${code}', step: 'add', says: /${says}/, edits: [{ file: 'index.ts', replace: '${replace}', with: '${code}' }] }`,
  );
  return `export const mistakes = [${entries.join(',\n')}];\n`;
}

export function graderFile(chapter: string, call: string, wanted: number) {
  return `import { test } from 'vitest';
import * as code from '../../starter/${chapter}/index.ts';
import { check } from '../harness/check.ts';

test('${call}', () => check(code.${call} === ${wanted}, '${call} should be ${wanted}.'));
`;
}

function chapterFiles(id: string, title: string, stepIds: string[], needs: string[] = []) {
  const steps = stepIds.map((step) => ({ id: step, title: `How to ${step}` }));
  const headings = steps.map((step, at) => `## Step ${at + 1}: ${step.title}\n\n`);
  const hints = (step?: string) =>
    ['Question', 'Approach', 'Pseudocode']
      .map((kind, at) => `### Hint ${at + 1}\n\n${kind} for ${step}.\n\n`)
      .join('');
  const outline = { title, summary: `All about ${title}.`, needs, programs: [], steps };
  return {
    [`chapters/${id}/chapter.json`]: JSON.stringify(outline),
    [`chapters/${id}/README.md`]: `# ${title}\n\n${headings.join('')}`,
    [`chapters/${id}/hints.md`]: headings.map((line, at) => line + hints(stepIds[at])).join(''),
  };
}

const TOY_COURSE = {
  ...chapterFiles('01-sums', 'Sums', ['add', 'double']),
  'solutions/01-sums/index.ts': SUMS,
  'graders/01-sums/01-add.test.ts': graderFile('01-sums', 'add(2, 3)', 5),
  'graders/01-sums/02-double.test.ts': graderFile('01-sums', 'double(4)', 8),
  'graders/01-sums/mistakes.ts': mistakesFile(WRONG_SUMS.map((code) => ({ code }))),
  ...chapterFiles('02-squares', 'Squares', ['square'], ['01-sums']),
  'solutions/02-squares/index.ts': SQUARES,
  'graders/02-squares/01-square.test.ts': graderFile('02-squares', 'square(3)', 9),
  ...chapterFiles('03-cubes', 'Cubes', []),
};

export const OWN_SUMS = 'starter/01-sums/index.ts';
export const REFERENCE_SUMS = 'solutions/01-sums/index.ts';

/** A workbook of two tiny chapters and a planned one, removed when the test ends. */
export async function toyWorkbook(files: Record<string, string> = {}): Promise<Scratch> {
  const workbook = await scratchWorkbook({ chapters: [], files: { ...TOY_COURSE, ...files } });
  onTestFinished(() => workbook.remove());
  return workbook;
}
