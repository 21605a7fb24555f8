import { describe, expect, test } from 'vitest';
import { PROGRESS, useToyCourse } from './toy-course.ts';

const course = useToyCourse();

const failsOn = (...seeds: number[]) =>
  `env.trace.log('<b>' + seed);\nreturn [${seeds}].includes(seed) ? '<late>' : 'done';`;

describe('the report', () => {
  test('a finished chapter points to the next, which becomes the one to grade', async () => {
    course().fill('01-sums', 2);
    const { code, stdout } = await course().run('grade');
    expect(stdout).toMatch(/^Chapter 1 · Sums +2 of 2 steps\n {2}✓ 1 Adding {4}✓ 2 Waiting\n/);
    expect(stdout).toContain('npm run checkout chapter-2');
    expect(code).toBe(0);
    expect(await course().grade()).toMatchObject({ chapter: '02-twice', borrowed: [] });
  });

  test('JSON lists every step, and one that was not run has not passed', async () => {
    course().solve();
    course().writeAdd("console.log('noise');\nprocess.stdout.write('noise');\nreturn 0;");
    const { code, stdout } = await course().run('grade', 'SUMS', '--json', '--junit', 'out/j.xml');
    expect(JSON.parse(stdout)).toMatchObject({
      chapter: '01-sums',
      passed: false,
      borrowed: [],
      steps: [
        { id: 'add', status: 'failed' },
        { id: 'wait', status: 'todo', skipped: true },
      ],
    });
    expect(code).toBe(1);
    expect(course().read('out/j.xml')).toContain('tests="2" failures="1" errors="0" skipped="1"');
  });

  test('all grades each chapter of the reference, and records nothing', async () => {
    const { code, stdout } = await course().run('grade', 'all', '--solution', '--json');
    expect(JSON.parse(stdout)).toMatchObject({
      passed: true,
      chapters: [{ chapter: '01-sums' }, { chapter: '02-twice', passed: true }],
    });
    expect(code).toBe(0);
    expect(course().exists(PROGRESS)).toBe(false);
  });
});

describe('seeds', () => {
  test('many seeds give the lowest that fails, with a trace and a replay', async () => {
    course().writeWait(failsOn(17, 18, 40));
    const { steps } = await course().grade('1', '--step', '2', '--seeds', '50', '--junit', 'j.xml');
    expect(steps[0]?.failure).toMatchObject({
      seed: 17,
      logs: [expect.stringMatching(/0\.0 ms +n1 +<b>17$/)],
      replay: 'npm run grade chapter-1 -- --step 2 --seed 17',
      trace: '.workbook/traces/01-wait-17.html',
    });
    expect(course().read('.workbook/traces/01-wait-17.html')).toContain('The answer was');
    expect(course().read('j.xml')).toContain('&#60;late&#62;');
    expect(await course().grade('1', '--step', '2', '--seed', '17')).toMatchObject({ steps });
  });

  test('a pass on other seeds is not recorded', async () => {
    course().solve();
    course().writeWait(failsOn(1));
    expect(await course().grade('1', '--seed', '2', '--seeds', '4')).toMatchObject({
      passed: true,
    });
    expect(course().recorded()).toEqual({});
  });

  test('a shard runs only its own seeds', async () => {
    course().writeWait(failsOn(3, 5, 8));
    const { steps } = await course().grade('1', '--step', '2', '--seeds', '9', '--shard', '2/2');
    expect(steps[0]?.failure?.seed).toBe(8);
  });
});

describe('wrong calls', () => {
  test.each([
    [['chapter-9'], 'There is no chapter "chapter-9"'],
    [['1', '--step', '7'], 'has no step "7"'],
    [['1', '--seeds', '0'], 'Give a whole number, 1 or more'],
    [['1', '--shard', '3/2'], 'such as 2/4'],
    [['all', '--shard', '3/3'], 'has nothing to run'],
    [['all', '--step', '1'], 'needs one chapter'],
    [['1', '--own', '--solution'], 'cannot be used with'],
  ])('%j', async (args, message) => {
    const { code, stdout, stderr } = await course().run('grade', ...args);
    expect(stderr).toContain(message);
    expect([code, stdout]).toEqual([2, '']);
  });

  test('a flag that npm swallowed gets the right command', async () => {
    const { code, stderr } = await course().exec(
      process.execPath,
      ['tools/run.js', 'grade', 'chapter-1'],
      { npm_lifecycle_event: 'grade', npm_config_solution: 'true' },
    );
    expect(stderr).toContain('npm run grade chapter-1 -- --solution');
    expect(code).toBe(2);
  });
});
