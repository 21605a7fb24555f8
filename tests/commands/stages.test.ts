import { describe, expect, test } from 'vitest';
import { stageOf } from '../../tools/starter/stage.ts';

const steps = ['vote', 'save', 'snap'].map((id, at) => ({ id, title: id, number: at + 1 }));

function stage(k: number, lines: string[]) {
  const files = stageOf({ id: '01-toy', steps }, new Map([['a.ts', lines.join('\n')]]), k);
  return files.get('a.ts')?.split('\n');
}

const REFERENCE = [
  "import { a } from '#kit';",
  "import { b } from './b.ts';",
  'function f() {',
  '  // #region vote: Grant one vote',
  '  //   a term.',
  '  // Why it is so.',
  '  grant();',
  '  // #region +save: Wait for the disk.',
  '  sync(reply);',
  '  // #interim',
  '  // if (ok) {',
  '  //   reply();',
  '  // }',
  '  // #endregion',
  '  // #endregion',
  '}',
];

test('an unfilled region shows its instruction, those of later steps inside it, and a todo', () => {
  expect(stage(0, REFERENCE)).toEqual([
    "import { a } from '#kit';",
    "import { todo } from '#kit/todo';",
    "import { b } from './b.ts';",
    'function f() {',
    '  // Step 1 (vote): Grant one vote a term.',
    '  // Later, in step 2 (save): Wait for the disk.',
    "  todo('vote');",
    '}',
  ]);
});

test('interim code stands in until its step, and the todo import goes with the last todo', () => {
  expect(stage(1, REFERENCE)).toEqual([
    "import { a } from '#kit';",
    "import { b } from './b.ts';",
    'function f() {',
    '  // Step 1 (vote): Grant one vote a term.',
    '  // Why it is so.',
    '  grant();',
    '  // Step 2 (save): Wait for the disk.',
    '  // The next 3 lines are a stand-in, for you to replace in step 2.',
    '  if (ok) {',
    '    reply();',
    '  }',
    '}',
  ]);
});

test('the last stage has exactly the code of the reference', () => {
  const code = (lines: string[] = []) => lines.filter((line) => !line.trim().startsWith('//'));
  expect(code(stage(3, REFERENCE))).toEqual(code(REFERENCE));
});

test('a + region leaves its instruction alone', () => {
  const lines = ['// #region +snap: Compact.', 'compact();', '// #endregion'];
  expect(stage(0, lines)).toEqual(['// Step 3 (snap): Compact.']);
});

test('the todo import comes after a shebang in a file with no imports', () => {
  const lines = ['#!/usr/bin/env node', '// #region vote: Go.', 'go();', '// #endregion'];
  expect(stage(0, lines)?.slice(0, 3)).toEqual([lines[0], "import { todo } from '#kit/todo';", '']);
});

test('a long instruction is wrapped to 100 columns and loses no word', () => {
  const words = Array.from({ length: 60 }, (_, at) => `word${at}`);
  const lines = stage(1, [`    // #region vote: ${words.join(' ')}`, 'go();', '// #endregion']);
  expect(lines?.filter((line) => line.length > 100)).toEqual([]);
  expect(lines?.join(' ').match(/word\d+/g)).toEqual(words);
});

describe('a malformed marker is refused with its file and line', () => {
  const [plain, plus, end] = ['// #region vote: Go.', '// #region +save: Go.', '// #endregion'];
  test.for<[string, number, string[]]>([
    ['has no "// #endregion"', 2, ['', plain, 'go();']],
    ['has no "#region"', 1, [end]],
    ['has no step "veto"', 1, ['// #region veto: Go.', 'go();', end]],
    ['A marker has a line to itself', 1, ['// #region vote', 'go();', end]],
    ['A marker has a line to itself', 2, [plain, 'go(); // #endregion']],
    ['must be a "+" region', 2, [plain, '// #region save: Go.', 'go();', end, end]],
    ['of a step after "save"', 2, [plus, '// #region +vote: Go.', 'go();', end, end]],
    ['directly inside a "+" region', 3, [plain, 'go();', '// #interim', '// wait();', end]],
    ['must be commented out', 4, [plus, 'go();', '// #interim', 'wait();', end]],
    ['The region is empty', 1, [plain, end]],
  ])('%s, line %i', ([problem, line, lines]) => {
    expect(() => stage(0, lines)).toThrow(`solutions/01-toy/a.ts:${line}: `);
    expect(() => stage(0, lines)).toThrow(problem);
  });
});
