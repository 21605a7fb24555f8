import { cpSync, mkdtempSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { ROOT } from '../../tools/course/paths.ts';
import { redirect } from '../../tools/course/sources.ts';
import { useToyCourse } from './toy-course.ts';

const course = useToyCourse();

test('every way to name a chapter leads to its one source', () => {
  const stage = join(tmpdir(), 'stage');
  const reference = join(ROOT, 'solutions', '01-a');
  const sources = new Map([
    ['01-a', reference],
    ['02-b', stage],
  ]);
  const target = (specifier: string, importer: string) =>
    redirect(sources, specifier, importer)?.specifier;
  const grader = join(ROOT, 'graders', '02-b', 'x.test.ts');

  expect(target('../../starter/02-b/index.ts', grader)).toBe(join(stage, 'index.ts'));
  expect(target('../../solutions/02-b/index.ts', grader)).toBe(join(stage, 'index.ts'));
  expect(target('../01-a/index.ts', join(stage, 'x.ts'))).toBe(join(reference, 'index.ts'));
  expect(target('./log.ts', join(stage, 'x.ts'))).toBeUndefined();
  expect(target('../harness/index.ts', grader)).toBeUndefined();
  expect(redirect(sources, '#kit', join(stage, 'x.ts'))?.importer).toBe(join(ROOT, 'package.json'));
});

test('folders outside the workbook, behind a link, are run and bundled', async () => {
  const outside = mkdtempSync(join(tmpdir(), 'stäge (1) '));
  onTestFinished(() => rmSync(outside, { recursive: true }));
  course().fill('02-twice', 1);
  course().writeWait("return 'done';", "import 'picocolors';");
  cpSync(course().path('starter'), join(outside, 'real'), { recursive: true });
  symlinkSync(join(outside, 'real'), join(outside, 'link'), 'junction');
  course().write(
    'probe.ts',
    `import { build } from 'esbuild';
    import { sourcesPlugin } from './tools/course/bundle-plugin.ts';
    import { CHAPTERS } from './tools/course/chapters.ts';
    import { referenceSources } from './tools/course/sources.ts';
    import { runSteps } from './tools/grading/index.ts';
    const outside = (id) => new Map([...referenceSources(), [id, process.argv[2] + '/' + id]]);
    const runs = await Promise.all(
      CHAPTERS.map((chapter) => runSteps({ chapter, steps: chapter.steps, sources: outside(chapter.id) })),
    );
    const { metafile } = await build({
      entryPoints: ['./starter/02-twice/index.ts'], bundle: true, write: false, metafile: true,
      plugins: [sourcesPlugin(outside('02-twice'))],
    });
    console.log(JSON.stringify({ runs, inputs: Object.keys(metafile.inputs) }));`,
  );

  const args = ['--import', 'tsx', 'probe.ts', join(outside, 'link')];
  const { code, stdout, stderr } = await course().exec(process.execPath, args);
  expect([code, stderr]).toEqual([0, '']);
  const { runs, inputs } = JSON.parse(stdout);
  expect(runs).toMatchObject([
    [
      {
        status: 'todo',
        failure: { location: expect.stringMatching(/^starter\/01-sums\/add\.ts/) },
      },
      { status: 'passed' },
    ],
    [{ status: 'passed' }],
  ]);
  expect(inputs).toContain('solutions/01-sums/add.ts');
  expect(inputs).toContainEqual(expect.stringMatching(/real\/02-twice\/index\.ts$/));
  expect(inputs.join()).not.toContain('starter/');
  expect(course().recorded()).toEqual({});
});
