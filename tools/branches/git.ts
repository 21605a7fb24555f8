import { spawnSync } from 'node:child_process';
import { Refusal } from '../course/errors.ts';
import { ROOT } from '../course/paths.ts';
import { isSource, withLf } from '../starter/files.ts';

/** Inside a git hook these are set, and may point at another repository. */
const LOCATORS = { GIT_DIR: undefined, GIT_WORK_TREE: undefined, GIT_INDEX_FILE: undefined };

function run(args: readonly string[], input?: string): Buffer {
  const { error, status, stdout, stderr } = spawnSync('git', args, {
    cwd: ROOT,
    env: { ...process.env, ...LOCATORS, LC_ALL: 'C' },
    input,
    maxBuffer: Number.POSITIVE_INFINITY,
  });
  if (!stderr) throw new Refusal(`git is not installed, or cannot be run (${error?.message}).`);
  if (status !== 0) throw new Refusal(`git ${args[0]} failed: ${stderr.toString().trim()}`);
  return stdout;
}

/** Runs git at the top of the workbook, and gives its output. */
export function git(args: readonly string[], input?: string): string {
  return run(args, input).toString().trimEnd();
}

/** The commit that a full ref name points to, if the ref exists. */
export function tipOf(ref: string): string | undefined {
  // The pattern also matches the refs below it.
  const lines = git(['for-each-ref', '--format=%(refname) %(objectname)', ref]).split('\n');
  return lines.find((line) => line.startsWith(`${ref} `))?.split(' ')[1];
}

/** The text of each file that a commit has in these folders, by its path from the top. */
export function filesAt(commit: string, folders: readonly string[]): Map<string, string> {
  const blobs = git(['ls-tree', '-r', '-z', commit, '--', ...folders])
    .split('\0')
    .flatMap((entry) => {
      const [, id, path] = /^\d+ blob (\w+)\t(.*)$/s.exec(entry) ?? [];
      return id && path && isSource(path) ? [{ id, path }] : [];
    });

  // Each blob comes as a line that ends in its size, then its bytes, then a line end.
  const batch = run(['cat-file', '--batch'], blobs.map(({ id }) => `${id}\n`).join(''));
  const files = new Map<string, string>();
  let at = 0;
  for (const { path } of blobs) {
    const start = batch.indexOf('\n', at) + 1;
    const end = start + Number(batch.toString('utf8', at, start).split(' ')[2]);
    files.set(path, withLf(batch.toString('utf8', start, end)));
    at = end + 1;
  }
  return files;
}
