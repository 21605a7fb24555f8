import { basename, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { Stage } from '../../graders/harness/real/stage.ts';
import { CHAPTERS, graderFile } from '../../tools/course/chapters.ts';
import { readChapterFile, readLesson } from '../../tools/course/lesson.ts';
import { ROOT } from '../../tools/course/paths.ts';
import { referenceSources } from '../../tools/course/sources.ts';
import { bundleProgram } from '../../tools/programs/bundle.ts';
import { demoFences, demoProblems, fenceProblems } from './rules/fences.ts';
import { exists, filesUnder, read } from './rules/files.ts';
import { diagramProblems, hintProblems, lessonProblems } from './rules/lesson.ts';

describe.each(CHAPTERS)('$id is a finished chapter', (chapter) => {
  const { id, steps } = chapter;
  const lesson = readLesson(chapter);
  const hints = readChapterFile(chapter, 'hints.md');

  test('it has 5 to 10 steps, each with a grader file', () => {
    expect(steps.length).toBeGreaterThanOrEqual(5);
    expect(steps.length).toBeLessThanOrEqual(10);
    const found = filesUnder(`graders/${id}`, '.test.ts').map((file) => basename(file));
    expect(found.sort()).toEqual(steps.map((step) => basename(graderFile(chapter, step))));
  });

  test('it has its programs', () => {
    expect(chapter.programs).not.toEqual([]);
    const files = chapter.programs.map((name) => `solutions/${id}/programs/${name}.ts`);
    expect(files.filter((file) => !exists(file))).toEqual([]);
  });

  test('it lists at least six mistakes', async () => {
    const { mistakes } = await import(join(ROOT, 'graders', id, 'mistakes.ts'));
    expect(mistakes.length).toBeGreaterThanOrEqual(6);
  });

  test('the lesson has every part', () => {
    expect(lessonProblems(lesson, steps)).toEqual([]);
  });

  test('the lesson has diagrams for light and dark', () => {
    expect(diagramProblems(`chapters/${id}/README.md`, lesson, read)).toEqual([]);
  });

  test('each step has three hints', () => {
    expect(hintProblems(hints, steps)).toEqual([]);
  });

  test('quoted code and commands are real', () => {
    expect(fenceProblems(lesson, read), 'README.md').toEqual([]);
    expect(fenceProblems(hints, read), 'hints.md').toEqual([]);
  });

  test('the lesson shows what the demo prints', async () => {
    expect(demoFences(lesson), 'the "console demo" blocks').not.toEqual([]);
    const { demo } = await import(join(ROOT, 'graders', id, 'demo.ts'));
    const bundle = (program: string) => bundleProgram(program, referenceSources());
    const printed: string[] = [];
    await Stage.play({ bundle, onLine: (line) => printed.push(line) }, demo);
    const transcript = printed.join('\n');
    expect(demoProblems(lesson, transcript), transcript).toEqual([]);
  });
});
