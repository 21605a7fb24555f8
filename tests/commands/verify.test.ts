import { expect, test } from 'vitest';
import { graderFile, mistakesFile, OWN_SUMS, REFERENCE_SUMS, toyWorkbook } from './toy.ts';

test('a sound chapter passes, whatever is in starter/', async () => {
  const workbook = await toyWorkbook();
  workbook.write(OWN_SUMS, 'not even TypeScript');
  const { code, output } = await workbook.run('verify', 'sums');
  expect(output).toMatch(/\n11 passed, 0 failed\n$/);
  expect(code).toBe(0);
  expect(workbook.read(OWN_SUMS)).toBe('not even TypeScript');
  expect(workbook.exists('.workbook/progress.json')).toBe(false);
});

test('it fails on a step that passes too soon or too late, and a stage that does not compile', async () => {
  const workbook = await toyWorkbook({
    'graders/01-sums/01-add.test.ts': graderFile('01-sums', 'double(4)', 8),
    'graders/01-sums/02-double.test.ts': graderFile('01-sums', 'add(2, 3)', 5),
    'graders/02-squares/01-square.test.ts': graderFile('02-squares', 'square.length', 1),
  });
  workbook.edit(REFERENCE_SUMS, '  // #endregion\n', '  // #endregion\n  void sum;\n');
  workbook.edit(REFERENCE_SUMS, 'return a + b;', 'const sum = a + b;\n  return sum;');

  const { code, stdout } = await workbook.run('verify', '--only', 'staircase');
  expect(code).toBe(1);
  expect(stdout).toMatch(/Stage 0, index\.ts:\d+: Cannot find name 'sum'/);
  expect(stdout).toMatch(/✗ 01-sums stage 1.*\n +Step 1 \(add\) does not pass/);
  expect(stdout).toMatch(/✗ 02-squares stage 0.*\n +Step 1 \(square\) passes before its code/);
  expect(stdout).toMatch(/\n4 passed, 3 failed\n$/);
});

test('it fails on too few mistakes, and on one that is uncaught, unexplained or not planted', async () => {
  const workbook = await toyWorkbook({
    'graders/01-sums/mistakes.ts': mistakesFile([
      { code: '5' },
      { code: 'a - b', says: 'subtracts' },
      { code: 'x', replace: 'no such text' },
      { code: 'y', replace: 'return' },
    ]),
  });
  const { code, stdout } = await workbook.run('verify', '1', '--only', 'mistakes');
  expect(code).toBe(1);
  expect(stdout).toContain('It lists 4.');
  expect(stdout).toContain('Step 1 (add) passes with this mistake in place.');
  expect(stdout).toMatch(/does not say \/subtracts\/\. It says:\n +add\(2, 3\) should be 5\./);
  expect(stdout).toContain('occurs 0 times');
  expect(stdout).toContain('occurs 2 times');
  expect(stdout).toMatch(/\n0 passed, 5 failed\n$/);
});

test('--mistake plants only what it names, and naming nothing is a wrong call', async () => {
  const workbook = await toyWorkbook();
  const one = await workbook.run('verify', '1', '--mistake', 'A * B');
  expect(one.stdout).toMatch(/\n1 passed, 0 failed\n$/);
  expect(await workbook.run('verify', '1', '--mistake', 'unheard of')).toMatchObject({ code: 2 });
});
