import { build } from 'esbuild';
import { expect, test } from 'vitest';
import { CHAPTERS, findChapter, prerequisites } from '../../tools/course/chapters.ts';
import { ROOT } from '../../tools/course/paths.ts';
import { filesUnder, read } from './rules/files.ts';
import { importProblems } from './rules/imports.ts';
import { stateProblems } from './rules/state.ts';

const IDS = CHAPTERS.map(({ id }) => id);
const needs = (id: string) => prerequisites(findChapter(id)).map((chapter) => chapter.id);

function sourcesUnder(folder: string) {
  const files = filesUnder(folder, '.ts');
  expect(files, `the files of ${folder}`).not.toEqual([]);
  return files.map((file) => ({ file, text: read(file) ?? '' }));
}

test.each([
  'kit',
  'graders/judges',
  'graders/harness',
  ...IDS.flatMap((id) => [`solutions/${id}`, `graders/${id}`]),
])('the imports of %s point the right way', (folder) => {
  const problems = sourcesUnder(folder).map(({ file, text }) => importProblems(file, text, needs));
  expect(problems.flat()).toEqual([]);
});

test.each(IDS)('%s keeps no mutable state at module level', (id) => {
  expect(stateProblems(sourcesUnder(`solutions/${id}`))).toEqual([]);
});

test.each(CHAPTERS)('$id needs only earlier chapters that are in the course', ({ id, needs }) => {
  expect(IDS.slice(0, IDS.indexOf(id))).toEqual(expect.arrayContaining([...needs]));
});

test.each(['#kit', '#kit/sim', ...IDS.map((id) => `./solutions/${id}/index.ts`)])(
  '%s bundles for a browser',
  async (entry) => {
    const { metafile, warnings } = await build({
      stdin: { contents: `export * from '${entry}';`, resolveDir: ROOT },
      platform: 'browser',
      format: 'esm',
      bundle: true,
      write: false,
      metafile: true,
      logLevel: 'silent',
    });
    expect(warnings).toEqual([]);
    expect(Object.values(metafile.outputs).flatMap(({ imports }) => imports)).toEqual([]);
  },
);
