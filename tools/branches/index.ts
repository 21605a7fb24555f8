import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { Refusal } from '../course/errors.ts';
import { ROOT } from '../course/paths.ts';
import { courseCommit, storeCommits } from './commits.ts';
import { filesAt, git, tipOf } from './git.ts';
import { planCommits } from './plan.ts';

const BRANCH = 'refs/heads/solutions';

/** Where the last build left the branch. If it is anywhere else, someone else put it there. */
const BUILT = 'refs/workbook/solutions';

/** Builds the `solutions` branch, or throws a `Refusal` that says why not. False if it was current. */
export function buildSolutionsBranch(): boolean {
  checkRepository();
  const old = tipOf(BRANCH);
  const base = courseCommit();
  const tip = storeCommits(base, planCommits(filesAt(base, ['chapters', 'solutions', 'starter'])));
  if (tip === old) return false;
  if (old) checkMayMove(old);

  // Naming the old value makes the whole update fail if the branch has moved meanwhile.
  const move = old ? `update ${BRANCH} ${tip} ${old}` : `create ${BRANCH} ${tip}`;
  git(['update-ref', '-m', 'npm run branches', '--stdin'], `${move}\nupdate ${BUILT} ${tip}\n`);
  return true;
}

/** For commands that do their job without the branch too. Says whether it is now current. */
export function trySolutionsBranch(): boolean {
  try {
    buildSolutionsBranch();
    return true;
  } catch (error) {
    if (error instanceof Refusal) return false;
    throw error;
  }
}

function checkRepository(): void {
  if (!existsSync(join(ROOT, '.git'))) {
    throw new Refusal(
      'This folder is not a git repository of its own. To make it one, run "git init" here and commit everything.',
    );
  }
  // git passes over a broken .git, and would go on to a repository further up.
  if (git(['rev-parse', '--show-prefix']) !== '') {
    throw new Refusal("This folder's .git is not a repository.");
  }
  if (git(['rev-list', '--ignore-missing', '-n', '1', 'HEAD', '--']) === '') {
    throw new Refusal('This repository has no commit yet. Commit the course first.');
  }
}

function checkMayMove(old: string): void {
  if (old !== tipOf(BUILT)) {
    throw new Refusal(
      'The branch "solutions" was made or changed by someone else, and stays as it is. To free the name, run: git branch -m solutions my-solutions',
    );
  }
  if (git(['worktree', 'list', '--porcelain']).split('\n').includes(`branch ${BRANCH}`)) {
    throw new Refusal(
      'The branch "solutions" is checked out, and stays as it is. Switch to another branch first.',
    );
  }
}
