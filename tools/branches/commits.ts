import { git } from './git.ts';
import type { Commit } from './plan.ts';

const NAME = 'Consul Workbook';
const EMAIL = 'workbook@example.invalid';

/** fast-import needs a name to build on. Nothing is ever stored under it. */
const DRAFT = 'refs/workbook/draft';

/** HEAD, or the commit beneath if HEAD is one that was built here. */
export function courseCommit(): string {
  const history = git([
    'rev-list',
    '--first-parent',
    '--format=%H %ce',
    '-n',
    '1000',
    'HEAD',
    '--',
  ]);
  const commits = history.split('\n').filter((line) => !line.startsWith('commit '));
  const commit = commits.find((line) => !line.endsWith(` ${EMAIL}`)) ?? commits[0] ?? '';
  return commit.replace(/ .*/, '');
}

/**
 * Stores the commits on top of `base` and gives the last, using no index, identity or hook. They
 * take their date from `base`, so the same course always gives the same commits.
 */
export function storeCommits(base: string, commits: readonly Commit[]): string {
  if (commits.length === 0) return base;
  const date = git(['rev-list', '--format=%ct', '-n', '1', base, '--']).split('\n').at(-1);
  const script = [
    `reset ${DRAFT}`,
    `from ${base}`,
    ...commits.flatMap(({ message, changes }) => [
      `commit ${DRAFT}`,
      'mark :1',
      `committer ${NAME} <${EMAIL}> ${date} +0000`,
      data(`${message}\n`),
      ...changes.map(({ path, text }) =>
        text === undefined ? `D ${quote(path)}` : `M 100644 inline ${quote(path)}\n${data(text)}`,
      ),
    ]),
    `reset ${DRAFT}`,
    '',
    'get-mark :1',
    'done',
  ];
  return git(['fast-import', '--quiet', '--done'], `${script.join('\n')}\n`);
}

function data(text: string): string {
  return `data ${Buffer.byteLength(text)}\n${text}`;
}

/** JSON's escapes are git's, for any name that a person would give a file. */
function quote(path: string): string {
  return JSON.stringify(path);
}
