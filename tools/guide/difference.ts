import { type StructuredPatchHunk as Hunk, structuredPatch } from 'diff';
import pc from 'picocolors';
import type { Chapter, Step } from '../course/chapters.ts';
import { starterFolder } from '../course/code.ts';
import { differingPaths, readFiles } from '../starter/files.ts';
import { TODO_IMPORT } from '../starter/render.ts';
import { filesOfStep, stageFiles } from '../starter/stage.ts';

const CONTEXT = 3;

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
    hunks: hunksBetween(own.get(path), reference.get(path), CONTEXT),
  }));
}

/** Compares with the stage that ends in this step, and only at the lines that the step writes. */
export function stepDifferences(chapter: Chapter, step: Step): Difference[] {
  const own = readFiles(starterFolder(chapter.id));
  const before = stageFiles(chapter, step.number - 1);
  const after = stageFiles(chapter, step.number);
  return filesOfStep(chapter, step)
    .map((path) => {
      const text = own.get(path) ?? '';
      const work = hunksBetween(before.get(path), after.get(path), 0).filter(
        ({ lines }) => !lines.includes(`-${TODO_IMPORT}`),
      );
      const changes = hunksBetween(text, after.get(path), 0).filter((change) =>
        work.some((part) => touch(change, part)),
      );
      return { path, hunks: hunksBetween(text, withChanges(text, changes), CONTEXT) };
    })
    .filter(({ hunks }) => hunks.length > 0);
}

/** Takes hunks that have no context. */
function withChanges(text: string, changes: readonly Hunk[]): string {
  const lines = text.split('\n');
  for (const change of changes.toReversed()) {
    const added = change.lines.filter((line) => line.startsWith('+')).map((line) => line.slice(1));
    lines.splice(change.oldStart - 1, change.oldLines, ...added);
  }
  return lines.join('\n');
}

function hunksBetween(from: string | undefined, to: string | undefined, context: number): Hunk[] {
  return structuredPatch('', '', from ?? '', to ?? '', '', '', { context }).hunks;
}

function touch(one: Hunk, other: Hunk): boolean {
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
