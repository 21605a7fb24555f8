import { renameSync, rmSync, symlinkSync } from 'node:fs';
import { devNull } from 'node:os';
import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { ROOT } from '../../tools/course/paths.ts';
import { Scratch } from '../support/scratch.ts';
import { OWN_SUMS, REFERENCE_SUMS, toyWorkbook } from './toy.ts';

const NO_SETTINGS = { GIT_CONFIG_GLOBAL: devNull, GIT_CONFIG_NOSYSTEM: '1' };
const IDENTITY = ['-c', 'user.name=Learner', '-c', 'user.email=learner@example.invalid'];

async function git(workbook: Scratch, ...args: string[]) {
  const { code, stdout, stderr } = await workbook.exec('git', [...IDENTITY, ...args], NO_SETTINGS);
  expect(code, stderr).toBe(0);
  return stdout.trim();
}

async function commit(workbook: Scratch, message: string) {
  await git(workbook, 'add', '.');
  await git(workbook, 'commit', '--allow-empty', '-m', message);
}

async function repository() {
  const workbook = await toyWorkbook();
  // In a scratch workbook node_modules is a link, which a pattern for folders would miss.
  workbook.write('.gitignore', 'node_modules\n.workbook\n');
  await git(workbook, 'init', '-b', 'main');
  await git(workbook, 'config', 'user.useConfigOnly', 'true');
  await commit(workbook, 'The course');
  return workbook;
}

const branches = (workbook: Scratch, env = {}) =>
  workbook.exec(process.execPath, ['tools/run.js', 'branches'], { ...NO_SETTINGS, ...env });
const tip = (workbook: Scratch) => git(workbook, 'rev-parse', 'refs/heads/solutions');
const subjects = async (workbook: Scratch) =>
  (await git(workbook, 'log', '--reverse', '--format=%s', 'solutions', '--')).split('\n');

const STEPS = [
  'Solve chapter 1, step 1: How to add',
  'Solve chapter 1, step 2: How to double',
  'Solve chapter 2, step 1: How to square',
];

test('it makes a commit a step, touches neither index nor work tree, and is idempotent', async () => {
  const workbook = await repository();
  workbook.write(OWN_SUMS, 'staged\n');
  await git(workbook, 'add', OWN_SUMS);
  workbook.write(OWN_SUMS, 'unstaged\n');
  workbook.edit(REFERENCE_SUMS, 'a + b', 'uncommitted');
  const index = workbook.read('.git/index');

  expect(await branches(workbook)).toMatchObject({ code: 0 });
  expect(workbook.read('.git/index')).toBe(index);
  expect(workbook.read(OWN_SUMS)).toBe('unstaged\n');
  expect(await subjects(workbook)).toEqual(['The course', ...STEPS]);
  expect(await git(workbook, 'diff', 'solutions', '--', 'starter/01-sums')).toContain(
    'return a + b',
  );

  const built = await tip(workbook);
  expect((await branches(workbook)).stdout).toContain('up to date');
  expect(await tip(workbook)).toBe(built);
});

test("it follows a course update on top of the learner's commits, and every chapter passes", async () => {
  const workbook = await repository();
  await branches(workbook);
  workbook.write(OWN_SUMS, 'my work\n');
  workbook.write('starter/01-sums/my "ünusual" helper.ts', 'more work\n');
  await commit(workbook, 'My work');
  workbook.edit(REFERENCE_SUMS, 'a + b', 'b + a');
  await commit(workbook, 'An update');

  expect(await branches(workbook)).toMatchObject({ code: 0 });
  expect((await subjects(workbook)).slice(2)).toEqual([
    'An update',
    'Restore the skeletons',
    ...STEPS,
  ]);
  await git(workbook, 'switch', 'solutions');
  expect(await git(workbook, 'ls-files', 'starter/01-sums')).toBe(OWN_SUMS);
  expect(workbook.read(OWN_SUMS)).toContain('return b + a;');
  expect(await workbook.run('grade', 'all', '--own')).toMatchObject({ code: 0 });
  expect((await branches(workbook)).stdout).toContain('up to date');
});

test('it leaves a branch that someone else made, or added a commit to', async () => {
  const workbook = await repository();
  const expectLeftAlone = async () => {
    const before = await tip(workbook);
    const { code, stderr } = await branches(workbook);
    expect(code).toBe(1);
    expect(stderr).toContain('someone else');
    expect(await tip(workbook)).toBe(before);
  };
  await git(workbook, 'branch', 'solutions');
  await expectLeftAlone();

  await git(workbook, 'branch', '-m', 'solutions', 'my-solutions');
  expect(await branches(workbook)).toMatchObject({ code: 0 });
  await git(workbook, 'switch', 'solutions');
  await commit(workbook, 'My notes');
  await git(workbook, 'switch', 'main');
  await expectLeftAlone();
});

test('it leaves the branch while another work tree has it checked out', async () => {
  const workbook = await repository();
  await branches(workbook);
  const built = await tip(workbook);
  await git(workbook, 'worktree', 'add', '.workbook/other', 'solutions');
  await commit(workbook, 'An update');

  expect((await branches(workbook)).stderr).toContain('is checked out');
  expect(await tip(workbook)).toBe(built);
});

test('it works in a shallow clone that has origin/solutions, on a detached HEAD', async () => {
  const origin = await repository();
  await branches(origin);
  await commit(origin, 'An update');
  const url = pathToFileURL(origin.root).href;
  await git(origin, 'clone', '--depth=1', '--no-single-branch', url, '.workbook/clone');
  const clone = new Scratch(origin.path('.workbook/clone'));
  symlinkSync(`${ROOT}/node_modules`, clone.path('node_modules'), 'junction');
  await git(clone, 'switch', '--detach');

  expect(await branches(clone)).toMatchObject({ code: 0 });
  expect(await subjects(clone)).toEqual(['An update', ...STEPS]);
  expect(await git(clone, 'rev-parse', 'origin/solutions')).toBe(await tip(origin));
});

test('it explains itself with no git, with no commit, and inside another repository', async () => {
  const outer = await repository();
  const noGit = await branches(outer, { PATH: outer.path('docs') });
  expect(noGit).toMatchObject({ code: 1, stderr: expect.stringContaining('git is not installed') });
  expect(noGit.stderr).toContain('npm run compare');

  const inner = new Scratch(outer.path('inner'));
  renameSync((await toyWorkbook()).root, inner.root);
  expect((await branches(inner)).stderr).toContain('not a git repository of its own');
  expect(await git(outer, 'branch', '--list', 'solutions')).toBe('');

  await git(inner, 'init');
  expect((await branches(inner)).stderr).toContain('no commit yet');
  rmSync(inner.path('.git/HEAD'));
  expect((await branches(inner)).stderr).toContain('is not a repository');
});
