import { describe, expect, test } from 'vitest';
import { PROGRESS, useToyCourse } from './toy-course.ts';

const course = useToyCourse();

describe('borrowing', () => {
  test('an untouched chapter is borrowed, unless the learner asks for their own', async () => {
    course().fill('02-twice', 1);
    const { code, stdout } = await course().run('grade', '2');
    expect(stdout).toContain('Borrowed from the reference: 01-sums');
    expect(code).toBe(0);

    const { borrowed, steps } = await course().grade('2', '--own');
    expect(borrowed).toEqual([]);
    expect(steps[0]).toMatchObject({ status: 'todo', failure: { blame: { chapter: '01-sums' } } });
  });

  test('an edited chapter is graded first, and borrowed if it fails', async () => {
    course().solve();
    course().writeAdd('return 0;');
    expect(await course().grade('2')).toMatchObject({ passed: true, borrowed: ['01-sums'] });
    expect(course().recorded()).toEqual({ '01-sums/add': 'failed', '02-twice/double': 'passed' });
  });
});

describe('blame', () => {
  test("a broken invariant names the learner's chapter that owns it", async () => {
    course().solve();
    course().writeAdd('return b ? a + b : 0;');
    const { stdout } = await course().run('grade', '2');
    expect(stdout).toContain('Zero changed a sum.\n    It was 7.');
    expect(stdout).toContain('The fault is in your chapter 1 (Sums)');
  });

  test('an error names the earlier chapter that threw it', async () => {
    course().solve();
    course().writeAdd("if (a === 5) throw new Error('five');\nreturn a + b;");
    expect((await course().grade('2')).steps[0]?.failure).toMatchObject({
      location: 'starter/01-sums/add.ts:3',
      blame: { chapter: '01-sums', certain: true },
    });
  });

  test('a chapter is a suspect only if the test passes without it', async () => {
    course().solve();
    course().writeAdd('return a === 5 ? 11 : a + b;');
    expect((await course().run('grade', '2')).stdout).toContain('Suspect your chapter 1 (Sums)');

    course().edit('starter/02-twice/index.ts', 'add(a, a)', 'a');
    const { failure } = (await course().grade('2')).steps[0] ?? {};
    expect(failure?.message).toBe('Twice five is ten.');
    expect(failure?.blame).toBeUndefined();
  });
});

describe('progress', () => {
  async function statuses() {
    const script = `
      const { findChapter } = await import('./tools/course/chapters.ts');
      const { standing } = await import('./tools/course/progress.ts');
      console.log(standing(findChapter('1')).steps.map(({ status }) => status).join());`;
    const args = ['--import', 'tsx', '--input-type=module', '--eval', script];
    return (await course().exec(process.execPath, args)).output.trim();
  }

  test('a damaged file is rebuilt, and goes stale with the code but not with its line ends', async () => {
    course().solve();
    course().write(PROGRESS, '{"version": 1, "results": [');
    expect(await course().grade('2')).toMatchObject({ passed: true, borrowed: [] });

    const file = 'starter/01-sums/add.ts';
    course().write(file, course().read(file).replaceAll('\n', '\r\n'));
    course().write('starter/01-sums/.add.ts.swp', 'an editor');
    expect(await statuses()).toBe('passed,passed');
    course().edit(file, 'a + b', 'b + a');
    expect(await statuses()).toBe('stale,stale');
  });

  test('a file from a newer version is left alone, and grading still works', async () => {
    course().solve();
    course().write(PROGRESS, '{"version": 2}');
    const result = await course().grade('2');
    expect(result).toMatchObject({ passed: true, borrowed: [] });
    expect(result.warnings).toEqual([expect.stringContaining('newer version')]);
    expect(course().read(PROGRESS)).toBe('{"version": 2}');
  });
});
