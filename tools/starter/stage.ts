import type { Edit } from '../../graders/harness/mistake.ts';
import type { Chapter, Step } from '../course/chapters.ts';
import { referenceFolder, starterFolder } from '../course/code.ts';
import { Refusal } from '../course/errors.ts';
import { differingPaths, type Files, readFiles, writeFiles } from './files.ts';
import { type Piece, parseRegions, regionsIn } from './regions.ts';
import { render } from './render.ts';

/** As much of a chapter as it takes to cut its reference into stages. */
export type Outline = Pick<Chapter, 'id' | 'steps'>;

function readReference(chapter: Outline): Map<string, string> {
  return readFiles(referenceFolder(chapter.id));
}

function parse(chapter: Outline, reference: Files): [path: string, pieces: Piece[]][] {
  return [...reference].map(([path, text]) => [
    path,
    path.endsWith('.ts')
      ? parseRegions(`solutions/${chapter.id}/${path}`, text, chapter.steps)
      : [text],
  ]);
}

function applyEdit(chapter: Outline, reference: Map<string, string>, edit: Edit): void {
  const file = `solutions/${chapter.id}/${edit.file}`;
  const parts = reference.get(edit.file)?.split(edit.replace);
  if (!parts) throw new Refusal(`There is no file ${file} to edit.`);
  if (parts.length !== 2) {
    throw new Refusal(
      `The text to replace must occur once in ${file}, and occurs ${parts.length - 1} times:\n${edit.replace}`,
    );
  }
  reference.set(edit.file, parts.join(edit.with));
}

/** Stage `k` of a reference that need not be the one on disk. */
export function stageOf(chapter: Outline, reference: Files, k: number): Map<string, string> {
  return new Map(parse(chapter, reference).map(([path, pieces]) => [path, render(pieces, k)]));
}

/** The chapter with steps 1 to `k` filled in, after the edits have been made to its reference. */
export function stageFiles(
  chapter: Outline,
  k: number,
  edits: readonly Edit[] = [],
): Map<string, string> {
  const reference = readReference(chapter);
  for (const edit of edits) applyEdit(chapter, reference, edit);
  return stageOf(chapter, reference, k);
}

export function writeStage(chapter: Outline, k: number, folder: string): void {
  writeFiles(folder, stageFiles(chapter, k));
}

/** The files that hold the step's regions, relative to the chapter's folder. */
export function filesOfStep(chapter: Outline, step: Step): string[] {
  return parse(chapter, readReference(chapter))
    .filter(([, pieces]) => regionsIn(pieces).some((region) => region.step.id === step.id))
    .map(([path]) => path);
}

/** Refuses a chapter with a step that leaves no `todo` to show where its work begins. */
export function checkEveryStepIsMarked(chapter: Outline): void {
  const plain = parse(chapter, readReference(chapter))
    .flatMap(([, pieces]) => regionsIn(pieces))
    .filter(({ additive }) => !additive);
  const bare = chapter.steps.find(({ id }) => !plain.some(({ step }) => step.id === id));
  if (!bare) return;
  throw new Refusal(
    `solutions/${chapter.id} has no "// #region ${bare.id}: ...". Every step needs a region without "+".`,
  );
}

/** Whether the learner's folder is still the skeleton. */
export function isUntouched(chapter: Outline): boolean {
  return differingPaths(readFiles(starterFolder(chapter.id)), stageFiles(chapter, 0)).length === 0;
}
