import { expect, test } from 'vitest';
import { inTerminal } from './terminal.ts';
import { OWN_SUMS, toyWorkbook } from './toy.ts';

test('checkout shows the lesson, the files and what is borrowed, and moves the current chapter', async () => {
  const workbook = await toyWorkbook();
  const { stdout } = await workbook.run('checkout', 'Squares');
  expect(stdout).toContain('chapters/02-squares/README.md');
  expect(stdout).toMatch(/1 How to square +index\.ts/);
  expect(stdout).toMatch(/Borrowed +01-sums/);
  expect((await workbook.run('hint')).stdout).toContain('Question for square.');

  workbook.fill('01-sums', 2);
  expect((await workbook.run('checkout', '2')).stdout).toMatch(/Borrowed +nothing/);
});

test('hint adds one hint at a time, then points to compare', async () => {
  const workbook = await toyWorkbook();
  const hint = async () => (await workbook.run('hint', 'chapter-1')).stdout;
  const kinds = (text: string) => text.match(/\w+(?= for add)/g);

  expect(kinds(await hint())).toEqual(['Question']);
  expect(kinds(await hint())).toEqual(['Question', 'Approach']);
  const third = await hint();
  expect(kinds(third)).toEqual(['Question', 'Approach', 'Pseudocode']);
  expect(third).toContain('npm run compare chapter-1 -- --step 1');
  expect(await hint()).toBe(third);
});

test('hint grades changed code first, and progress follows', async () => {
  const workbook = await toyWorkbook();
  const progress = async () => (await workbook.run('progress')).stdout;
  expect(await progress()).toMatch(/> +1 Sums .*not started\n +2 Squares .*\n +3 Cubes +planned/);

  workbook.fill('01-sums', 1);
  expect((await workbook.run('hint')).stdout).toContain('Question for double.');
  expect(await progress()).toMatch(/Sums +✓· +1 of 2 steps/);

  workbook.fill('01-sums', 2);
  expect(await progress()).toMatch(/Sums .*stale/);
  expect((await workbook.run('hint', '1')).stdout).toContain('npm run checkout chapter-2');
  expect(await progress()).toMatch(/Sums +✓✓ +passed/);
});

test('compare shows the whole chapter or one step, with no git', async () => {
  const workbook = await toyWorkbook();
  const compare = async (...args: string[]) => {
    const command = ['tools/run.js', 'compare', '1', ...args];
    const { code, stdout } = await workbook.exec(process.execPath, command, { PATH: '' });
    expect(code).toBe(0);
    return stdout;
  };
  const added = (diff: string) => diff.match(/(?<=^\+ +)return.*/gm);

  expect(added(await compare())).toEqual(['return a + b;', 'return add(n, n);']);
  expect(added(await compare('--step', '1'))).toEqual(['return a + b;']);
  expect(added(await compare('--step', 'double'))).toEqual(['return add(n, n);']);

  workbook.fill('01-sums', 2);
  workbook.write(OWN_SUMS, workbook.read(OWN_SUMS).replaceAll('\n', '\r\n'));
  expect(await compare()).toContain('the same as the reference');
});

test('in a terminal, compare asks before it gives away an unsolved step, and only then', async () => {
  const workbook = await toyWorkbook();
  const answering = async (answer: string) => {
    const terminal = inTerminal(workbook, 'compare', '1');
    await terminal.shows(/give away steps 1 and 2.*\[y\/N\]/);
    terminal.answer(answer);
    expect(await terminal.ended).toBe(0);
    return terminal.output();
  };
  expect(await answering('')).not.toContain('a + b');
  expect(await answering('y')).toContain('a + b');

  workbook.edit(OWN_SUMS, "todo('add');", 'return b + a;');
  const solved = inTerminal(workbook, 'compare', '1', '--step', '1');
  expect(await solved.ended).toBe(0);
  expect(solved.output()).toContain('+  return a + b;');
});

test('with no terminal, start builds the site, grades, says what to do and exits 0', async () => {
  const workbook = await toyWorkbook();
  const { code, stdout } = await workbook.run('start');
  expect(code).toBe(0);
  expect(stdout).toContain('chapters/01-sums/README.md');
  expect(stdout).toMatch(/failing is expected/i);
  expect(workbook.exists('site/dist/index.html')).toBe(true);
});

test('in a terminal, start serves the site, grades each save and moves on after a pass', async () => {
  const workbook = await toyWorkbook();
  const terminal = inTerminal(workbook, 'start');
  const [url] = await terminal.shows(/http:\/\/127\.0\.0\.1:\d+\//);
  expect(await (await fetch(url)).text()).toContain('Squares');
  await terminal.shows(/Watching starter\/01-sums/);

  workbook.edit(OWN_SUMS, "todo('add');", 'return 0;');
  await terminal.shows(/add\(2, 3\) should be 5/);
  workbook.fill('01-sums', 2);
  await terminal.shows(/Watching starter\/02-squares/);
  workbook.fill('02-squares', 1);
  await terminal.shows(/You have passed every chapter/);

  terminal.interrupt();
  expect(await terminal.ended).toBe(0);
});
