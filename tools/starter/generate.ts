import { readdirSync, rmdirSync, rmSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { Chapter } from '../course/chapters.ts';
import { starterFolder } from '../course/code.ts';
import { Refusal } from '../course/errors.ts';
import { differingPaths, readFiles, writeFiles } from './files.ts';
import { manifestOf, readManifest, writeManifest } from './manifest.ts';
import { checkEveryStepIsMarked, stageFiles } from './stage.ts';

/** How a chapter's folder in starter/ differs from stage 0. Paths are relative to that folder. */
export interface Drift {
  /** Missing, or just as an earlier run of the generator left them. */
  readonly stale: readonly string[];
  /** The generator's files, with changes that it did not make. */
  readonly edited: readonly string[];
  /** Files that were never the generator's. */
  readonly added: readonly string[];
  readonly staleManifest: boolean;
}

export function driftOf(chapter: Chapter): Drift {
  checkEveryStepIsMarked(chapter);
  const wanted = manifestOf(stageFiles(chapter, 0));
  const found = manifestOf(readFiles(starterFolder(chapter.id)));
  const generated = readManifest(chapter);

  const kindOf = (path: string): keyof Drift => {
    if (!found.has(path) || found.get(path) === generated.get(path)) return 'stale';
    return wanted.has(path) || generated.has(path) ? 'edited' : 'added';
  };
  const paths = differingPaths(found, wanted);
  return {
    stale: paths.filter((path) => kindOf(path) === 'stale'),
    edited: paths.filter((path) => kindOf(path) === 'edited'),
    added: paths.filter((path) => kindOf(path) === 'added'),
    staleManifest: differingPaths(generated, wanted).length > 0,
  };
}

/** Brings the chapter's starter up to date, unless it holds edits. Says whether anything changed. */
export function generateStarter(chapter: Chapter): boolean {
  const { stale, edited, staleManifest } = driftOf(chapter);
  if (edited.length > 0) {
    throw new Refusal(
      [
        `starter/${chapter.id} was left as it is, because these files hold edits:`,
        ...edited.map((path) => `  starter/${chapter.id}/${path}`),
        `To back them up and start again, run: npm run reset chapter-${chapter.number}`,
      ].join('\n'),
    );
  }

  const folder = starterFolder(chapter.id);
  const skeleton = stageFiles(chapter, 0);
  writeFiles(folder, new Map([...skeleton].filter(([path]) => stale.includes(path))));
  for (const path of stale) if (!skeleton.has(path)) removeFile(folder, path);
  if (staleManifest) writeManifest(chapter, manifestOf(skeleton));
  return stale.length > 0 || staleManifest;
}

function removeFile(folder: string, path: string): void {
  rmSync(join(folder, path));
  for (let parent = dirname(path); parent !== '.'; parent = dirname(parent)) {
    if (readdirSync(join(folder, parent)).length === 0) rmdirSync(join(folder, parent));
  }
}
