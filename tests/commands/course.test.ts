import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { CHAPTERS, OUTLINE, prerequisites } from '../../tools/course/chapters.ts';
import type { ChapterResult } from '../../tools/course/results.ts';
import { type Scratch, scratchWorkbook } from '../support/scratch.ts';

describe.for(CHAPTERS)('$id', (chapter) => {
  let workbook: Scratch;
  beforeAll(async () => {
    const chapters = [...prerequisites(chapter), chapter].map(({ id }) => id);
    workbook = await scratchWorkbook({ chapters });
  });
  afterAll(() => workbook?.remove());

  async function grade() {
    const { code, stdout } = await workbook.run('grade', chapter.id, '--json');
    return { code, ...(JSON.parse(stdout) as ChapterResult) };
  }

  test('the skeleton fails, as not written yet', async () => {
    const { code, steps } = await grade();
    expect(code).toBe(1);
    expect(steps.map(({ status }) => status)).toEqual(chapter.steps.map(() => 'todo'));
  });

  test('the skeleton with every step filled in passes', async () => {
    workbook.fill(chapter.id, chapter.steps.length);
    const { code, steps } = await grade();
    expect(steps).toEqual(chapter.steps.map(({ id }) => ({ id, status: 'passed' })));
    expect(code).toBe(0);
  });
});

test('progress lists all thirteen chapters', async ({ onTestFinished }) => {
  const workbook = await scratchWorkbook();
  onTestFinished(() => workbook.remove());
  const { stdout } = await workbook.run('progress');
  expect(stdout.match(/^. +\d+ /gm)).toHaveLength(13);
  expect(stdout.match(/planned/g) ?? []).toHaveLength(OUTLINE.length - CHAPTERS.length);
});
