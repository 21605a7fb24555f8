import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { ROOT } from '../../tools/course/paths.ts';
import type { Scratch } from '../support/scratch.ts';
import { toyWorkbook } from './toy.ts';

/** Installs by linking to the packages that are already here, and records the lock file as npm does. */
const FAKE_NPM = `
import fs from 'node:fs';
console.log('installed by npm');
const from = ${JSON.stringify(join(ROOT, 'node_modules'))};
fs.mkdirSync('node_modules', { recursive: true });
for (const name of fs.readdirSync(from).filter((name) => !name.startsWith('.'))) {
  if (!fs.existsSync('node_modules/' + name)) fs.symlinkSync(from + '/' + name, 'node_modules/' + name, 'junction');
}
fs.copyFileSync('package-lock.json', 'node_modules/.package-lock.json');
`;

function changeLockFile(workbook: Scratch, version: string) {
  const lock = JSON.parse(workbook.read('package-lock.json'));
  lock.packages['node_modules/diff'].version = version;
  workbook.write('package-lock.json', JSON.stringify(lock));
}

test('packages are installed when missing or out of date, on stderr, and never through a link', async () => {
  const workbook = await toyWorkbook({ 'npm-cli.js': FAKE_NPM });
  const installs = async () => {
    const { code, stdout, stderr } = await workbook.exec(
      process.execPath,
      ['tools/run.js', 'progress'],
      {
        npm_execpath: workbook.path('npm-cli.js'),
      },
    );
    expect(code, stderr).toBe(0);
    expect(stdout).not.toMatch(/install/i);
    return stderr.includes('installed by npm');
  };

  changeLockFile(workbook, '100.0.0');
  expect(await installs()).toBe(false);
  rmSync(workbook.path('node_modules'));
  expect(await installs()).toBe(true);
  expect(await installs()).toBe(false);
  changeLockFile(workbook, '101.0.0');
  expect(await installs()).toBe(true);
});

test('an unsupported Node gets one line', async () => {
  const workbook = await toyWorkbook();
  const old =
    'data:text/javascript,Object.defineProperty(process.versions,"node",{value:"20.18.3"})';
  const { code, output } = await workbook.exec(process.execPath, ['--import', old, 'tools/run.js']);
  expect(code).toBe(1);
  expect(output).toMatch(/^This workbook needs Node 20\.19.*20\.18\.3\.\n$/);
});

test('a wrong call exits 2 with its cause and no stack, and --help exits 0', async () => {
  const workbook = await toyWorkbook();
  for (const [args, cause] of [
    [['nonsense'], 'no command "nonsense"'],
    [['checkout', 'chapter-99'], 'no chapter "chapter-99"'],
    [['hint', 'cubes'], 'not in the course yet'],
    [['reset'], "Missing required argument 'chapter'"],
    [['compare', '1', '--stpe', '1'], 'Did you mean --step?'],
    [['compare', '1', '--step', '9'], 'no step "9"'],
  ] as const) {
    const { code, output } = await workbook.run(...args);
    expect({ code, output }).toEqual({ code: 2, output: expect.stringContaining(cause) });
    expect(output).not.toMatch(/^\s+at /m);
  }
  expect(await workbook.run('compare', '--help')).toMatchObject({ code: 0 });
});

test('test and test:interop each run their own project, and pass arguments on', async () => {
  const file = (name: string, passes: boolean) =>
    `import { expect, test } from 'vitest';\ntest('${name}', () => expect(${passes}).toBe(true));\n`;
  const workbook = await toyWorkbook({
    'tests/a/good.test.ts': file('good', true),
    'tests/interop/bad.test.ts': file('bad', false),
  });
  const [own, interop] = await Promise.all([
    workbook.run('test', '--reporter=json'),
    workbook.run('test:interop', '--reporter=json'),
  ]);
  expect([own.code, interop.code]).toEqual([0, 1]);
  expect(JSON.parse(own.stdout)).toMatchObject({ numTotalTests: 1, numPassedTests: 1 });
  expect(JSON.parse(interop.stdout)).toMatchObject({ numTotalTests: 1, numFailedTests: 1 });
});

describe('a flag typed without "--"', () => {
  const npm = (workbook: Scratch, line: string, env = {}) => {
    const cli = process.env.npm_execpath;
    return cli?.endsWith('npm-cli.js')
      ? workbook.exec(process.execPath, [cli, ...line.split(' ')], env)
      : workbook.exec('npm', line.split(' '), env);
  };

  test('exits 2 with the corrected command', async () => {
    const workbook = await toyWorkbook();
    for (const [typed, corrected] of [
      ['run grade chapter-1 --step 2', 'run grade chapter-1 -- --step 2'],
      ['run grade --step 2 chapter-1 --seed=3', 'run grade chapter-1 -- --step 2 --seed=3'],
      ['run grade 1 --json', 'run grade 1 -- --json'],
      ['run grade 1 --solution -- --step 1', 'run grade 1 -- --solution --step 1'],
      ['test -t name', 'test -- -t name'],
    ] as const) {
      const { code, stderr } = await npm(workbook, typed);
      expect({ code, stderr }).toEqual({
        code: 2,
        stderr: expect.stringContaining(`  npm ${corrected}\n`),
      });
    }
  });

  test('is not confused with a setting from .npmrc or the environment', async () => {
    const workbook = await toyWorkbook({ 'user.npmrc': 'step=1\n' });
    for (const env of [
      { npm_config_userconfig: workbook.path('user.npmrc') },
      { NPM_CONFIG_STEP: '1' },
    ]) {
      expect(await npm(workbook, 'run compare 1', env)).toMatchObject({ code: 0 });
    }
    const inherited = { npm_lifecycle_event: 'other', npm_config_step: '1' };
    const direct = await workbook.exec(
      process.execPath,
      ['tools/run.js', 'compare', '1'],
      inherited,
    );
    expect(direct.code).toBe(0);
  });
});
