import { type StructuredPatchHunk as Hunk, structuredPatch } from 'diff';
import pc from 'picocolors';
import type { Chapter, Step } from '../course/chapters.ts';
import { starterFolder } from '../course/code.ts';
import { differingPaths, readFiles } from '../starter/files.ts';
import { filesOfStep, stageFiles } from '../starter/stage.ts';

/** What it takes to turn one of the learner's files into the reference's. */
export interface Difference {
  readonly path: string;
  readonly hunks: readonly Hunk[];
}

export function chapterDifferences(chapter: Chapter): Difference[] {
  const own = readFiles(starterFolder(chapter.id));
  const reference = stageFiles(chapter, chapter.steps.length);
  return differingPaths(own, reference).map((path) => ({
    path,
    hunks: hunksBetween(own.get(path), reference.get(path), 3),
  }));
}

/** Compares with the stage that ends in this step, and only around the lines that the step writes. */
export function stepDifferences(chapter: Chapter, step: Step): Difference[] {
  const own = readFiles(starterFolder(chapter.id));
  const before = stageFiles(chapter, step.number - 1);
  const after = stageFiles(chapter, step.number);
  return filesOfStep(chapter, step)
    .map((path) => {
      const work = hunksBetween(before.get(path), after.get(path), 0);
      const hunks = hunksBetween(own.get(path), after.get(path), 3);
      return { path, hunks: hunks.filter((hunk) => work.some((part) => overlap(hunk, part))) };
    })
    .filter(({ hunks }) => hunks.length > 0);
}

function hunksBetween(from: string | undefined, to: string | undefined, context: number): Hunk[] {
  return structuredPatch('', '', from ?? '', to ?? '', '', '', { context }).hunks;
}

function overlap(one: Hunk, other: Hunk): boolean {
  return (
    one.newStart <= other.newStart + other.newLines && other.newStart <= one.newStart + one.newLines
  );
}

export function formatDifference(chapter: Chapter, { path, hunks }: Difference): string {
  return [
    pc.bold(`--- starter/${chapter.id}/${path} (yours)`),
    pc.bold(`+++ starter/${chapter.id}/${path} (reference)`),
    ...hunks.flatMap(({ oldStart, oldLines, newStart, newLines, lines }) => [
      pc.cyan(`@@ -${oldStart},${oldLines} +${newStart},${newLines} @@`),
      ...lines.map(colour),
    ]),
  ].join('\n');
}

function colour(line: string): string {
  if (line.startsWith('+')) return pc.green(line);
  return line.startsWith('-') ? pc.red(line) : line;
}
