import { once } from 'node:events';
import { existsSync, readFileSync } from 'node:fs';
import { createInterface } from 'node:readline';
import type { Readable } from 'node:stream';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { announcedPid, PROBE } from '../support/probe.ts';
import { type Scratch, scratchWorkbook } from '../support/scratch.ts';

const WORD = `export function word(): string {
  // #region word: Give a word.
  return 'reference';
  // #endregion
}
`;
const SPEAK = `import { Command } from 'commander';
import { runProgram } from '#kit/program';
import { word } from '../index.ts';

await runProgram(new Command('speak'), async () => console.log(word()));
`;
const DEMO = `export async function demo(stage) {
  stage.say('Ask for a word.');
  await stage.run('speak', []);
}
`;

function chapter(needs: string[], programs: string[]) {
  const steps = [{ id: 'word', title: 'A word' }];
  return JSON.stringify({ title: 'Toy', summary: 'A toy.', needs, programs, steps });
}

let book: Scratch;
beforeAll(async () => {
  book = await scratchWorkbook({
    chapters: [],
    files: {
      'chapters/01-base/chapter.json': chapter([], ['probe']),
      'solutions/01-base/index.ts': WORD,
      'solutions/01-base/programs/probe.ts': readFileSync(PROBE, 'utf8'),
      'chapters/02-toy/chapter.json': chapter(['01-base'], ['speak']),
      'solutions/02-toy/index.ts': WORD,
      'solutions/02-toy/programs/speak.ts': SPEAK,
      'graders/02-toy/demo.ts': DEMO,
    },
  });
});
afterAll(() => book.remove());

function writeOwn(code: string) {
  const file = 'starter/02-toy/index.ts';
  const before = book.read(file);
  onTestFinished(() => book.write(file, before));
  book.write(file, code);
}

function start(program: string, ...args: string[]) {
  const child = book.spawn(program, args);
  onTestFinished(() => void child.kill('SIGKILL'));
  return child;
}

test("play runs the learner's code or the reference, even at once, and says which", async () => {
  writeOwn("export const word = () => 'mine';");
  const runs = [book.run('play', 'speak'), book.run('play', '--solution', 'speak')];
  expect(await Promise.all(runs)).toMatchObject([
    { code: 0, stdout: 'mine\n', stderr: 'Borrowed from the reference: 01-base.\n' },
    { code: 0, stdout: 'reference\n', stderr: 'Running the reference solution.\n' },
  ]);
});

test('arguments arrive untouched, in the folder where the command was typed', async () => {
  const args = ['--solution', '', 'a b', '$HOME', '--', '--help', 'é'];
  const typed = { npm_lifecycle_event: 'play', INIT_CWD: book.path('docs') };
  const call = ['tools/run.js', 'play', 'probe', 'echo', ...args];
  const { stdout } = await book.exec(process.execPath, call, typed);
  expect(JSON.parse(stdout)).toEqual({ args, cwd: book.path('docs') });
});

test("the exit code is the program's", async () => {
  expect(await book.run('play', 'probe', 'bad')).toMatchObject({ code: 2 });
});

test("a program's flag that npm swallowed is refused", async () => {
  const { code, stderr } = await book.exec('npm', ['run', 'play', 'probe', 'name', '--port=1']);
  expect(code).toBe(2);
  expect(stderr).toContain('npm run play probe name -- --port=1');
});

test.each([[[]], [['nonesuch']]])('play %j lists the programs', async (args) => {
  const { code, stderr } = await book.run('play', ...args);
  expect(code).toBe(2);
  expect(stderr).toContain('probe (chapter 1), speak (chapter 2)');
});

test('a missing step is named, with its place', async () => {
  const { code, stderr } = await book.run('play', 'speak');
  expect(code).toBe(1);
  expect(stderr).toMatch(/The step "word" is not written yet\.\n.*02-toy.index\.ts:\d+/);
});

test('a syntax error shows its line, and no stack', async () => {
  writeOwn('\nexport const word = ( => 1;');
  for (const call of [
    ['play', 'speak'],
    ['demo', '2'],
  ]) {
    const { code, stderr } = await book.run(...call);
    expect(code).toBe(1);
    expect(stderr).toMatch(/speak does not compile.*starter\/02-toy\/index\.ts:2:.*word = \( =>/s);
    expect(stderr).not.toMatch(/^\s+at /m);
  }
});

test('a signal reaches the program', async () => {
  const play = start(process.execPath, 'tools/run.js', 'play', 'probe', 'serve');
  await announcedPid(play);
  const goodbye = once(play.stdout as Readable, 'data');
  play.kill('SIGTERM');
  expect(await once(play, 'close')).toEqual([0, null]);
  expect(String(await goodbye)).toBe('Goodbye.\n');
});

test('a program that is too busy for a signal is killed', async () => {
  const play = start(process.execPath, 'tools/run.js', 'play', 'probe', 'spin');
  await announcedPid(play);
  play.kill('SIGINT');
  expect(await once(play, 'close')).toEqual([137, null]);
});

// The program shares the output of its parents, which closes only when all of them are gone.
test.each([
  ['play', 'SIGKILL', process.execPath, ['tools/run.js', 'play']],
  ['npm', 'SIGKILL', 'npm', ['run', 'play', '--']],
  ['npm', 'SIGTERM', 'npm', ['run', 'play', '--']],
] as const)('a stuck program ends when %s gets %s', async (_, signal, program, args) => {
  const parent = start(program, ...args, 'probe', 'spin');
  let output = '';
  parent.stdout?.on('data', (bytes) => (output += bytes));
  await announcedPid(parent);
  parent.kill(signal);
  await once(parent, 'close');
  expect(output).not.toContain('Gave up');
});

test('demo prints the transcript', async () => {
  expect(await book.run('demo', 'chapter-2', '--solution')).toMatchObject({
    code: 0,
    stdout: '# Ask for a word.\n$ speak\nreference\n',
  });
});

test('an interrupted demo takes its programs and its folder with it', async () => {
  const script = `export async function demo(stage) {
    await stage.start('probe', ['spin']).waitFor(/pid/).then(() => stage.say(stage.folder));
    await stage.until('ever', () => false);
  }`;
  book.write('graders/01-base/demo.ts', script);
  const demo = start(process.execPath, 'tools/run.js', 'demo', '1');
  const lines = createInterface(demo.stdout as Readable)[Symbol.asyncIterator]();
  await lines.next();
  const folder = (await lines.next()).value.slice('# '.length);
  expect(existsSync(folder)).toBe(true);
  demo.kill('SIGINT');
  expect(await once(demo, 'close')).toEqual([130, null]);
  expect(existsSync(folder)).toBe(false);
});

test('demo on unfinished code names the step and what to do', async () => {
  const { code, stderr } = await book.run('demo', 'toy');
  expect(code).toBe(1);
  expect(stderr).toMatch(/"word" is not written yet.*npm run demo chapter-2 -- --solution/s);
});
