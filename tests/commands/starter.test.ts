import { rmSync } from 'node:fs';
import { expect, test } from 'vitest';
import { OWN_SUMS, REFERENCE_SUMS, toyWorkbook } from './toy.ts';

test('starter follows the reference, removes what is gone and keeps files of your own', async () => {
  const workbook = await toyWorkbook({ 'solutions/01-sums/old/gone.ts': 'export {};\n' });
  rmSync(workbook.path('.workbook'), { recursive: true });
  rmSync(workbook.path('solutions/01-sums/old'), { recursive: true });
  workbook.edit(REFERENCE_SUMS, 'Add the two numbers.', 'Find the sum.');
  workbook.write(OWN_SUMS, workbook.read(OWN_SUMS).replaceAll('\n', '\r\n'));
  workbook.write('starter/01-sums/notes.md', 'mine');

  expect(await workbook.run('starter')).toMatchObject({ code: 0 });
  expect(workbook.read(OWN_SUMS)).toContain('// Step 1 (add): Find the sum.');
  expect(workbook.exists('starter/01-sums/old')).toBe(false);
  expect(workbook.read('starter/01-sums/notes.md')).toBe('mine');
});

test('starter leaves an edited chapter alone, even with its record lost, and does the rest', async () => {
  const workbook = await toyWorkbook();
  workbook.edit(OWN_SUMS, "todo('add');", 'return b + a;');
  workbook.edit(REFERENCE_SUMS, 'Add the two numbers.', 'Find the sum.');
  workbook.edit('solutions/02-squares/index.ts', 'by adding', 'somehow');
  const mine = workbook.read(OWN_SUMS);

  const { code, stderr } = await workbook.run('starter');
  expect(code).toBe(1);
  expect(stderr).toContain(OWN_SUMS);
  expect(stderr).toContain('npm run reset chapter-1');
  expect(workbook.read('starter/02-squares/index.ts')).toContain('somehow');

  workbook.write('starter/.generated/01-sums.json', '<<<<<<<');
  expect(await workbook.run('starter', '1')).toMatchObject({ code: 1 });
  expect(workbook.read(OWN_SUMS)).toBe(mine);
});

test('starter refuses a step that has no plain region', async () => {
  const workbook = await toyWorkbook();
  workbook.edit(REFERENCE_SUMS, '#region double', '#region +double');
  const { code, stderr } = await workbook.run('starter');
  expect(code).toBe(1);
  expect(stderr).toContain('has no "// #region double: ..."');
});

test('check names a stale starter, a lint error and a type error', async () => {
  const workbook = await toyWorkbook({
    'tsconfig.json': JSON.stringify({
      compilerOptions: { noEmit: true, types: [], lib: ['ES5'] },
      files: ['bad.ts'],
    }),
    'biome.json': JSON.stringify({
      files: { includes: ['bad.ts'] },
      formatter: { enabled: false },
    }),
    'bad.ts': 'export const n: number = 1;\n',
  });
  const clean = await workbook.run('check');
  expect(clean.code, clean.output).toBe(0);

  workbook.edit(REFERENCE_SUMS, 'Add the two numbers.', 'Find the sum.');
  workbook.write('bad.ts', 'debugger;\nexport const n: number = true;\n');
  const { code, stdout } = await workbook.run('check');
  expect(code).toBe(1);
  expect(stdout).toContain(`${OWN_SUMS} is stale.`);
  expect(stdout).toMatch(/✗ Lint.*\n✗ Types.*\n✗ Starter/);
});

test('reset saves everything first, and never writes over an earlier backup', async () => {
  const workbook = await toyWorkbook();
  const skeleton = workbook.read(OWN_SUMS);
  const reset = async () => {
    const { stdout } = await workbook.run('reset', 'chapter-1');
    return /saved in (.*)/.exec(stdout)?.[1];
  };
  expect(await reset()).toBeUndefined();

  workbook.write(OWN_SUMS, 'first try');
  workbook.write('starter/01-sums/extra/.notes', 'mine');
  const first = await reset();
  workbook.write(OWN_SUMS, 'second try');
  const second = await reset();

  expect(workbook.read(`${first}/index.ts`)).toBe('first try');
  expect(workbook.read(`${first}/extra/.notes`)).toBe('mine');
  expect(workbook.read(`${second}/index.ts`)).toBe('second try');
  expect(workbook.read(OWN_SUMS)).toBe(skeleton);
  expect(workbook.exists('starter/01-sums/extra')).toBe(false);
});

test('reset changes nothing if the backup cannot be made', async () => {
  const workbook = await toyWorkbook({ '.workbook/backups': 'a file in the way' });
  workbook.write(OWN_SUMS, 'my work');
  const { code, stderr } = await workbook.run('reset', '1');
  expect(code).toBe(1);
  expect(stderr).toContain('Nothing was reset');
  expect(workbook.read(OWN_SUMS)).toBe('my work');
});
