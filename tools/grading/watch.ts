import { setTimeout as sleep } from 'node:timers/promises';
import { type Chapter, prerequisites } from '../course/chapters.ts';
import { readCode, referenceFolder, starterFolder } from '../course/code.ts';
import type { ChapterResult } from '../course/results.ts';
import { type GradeOptions, grade } from './grade.ts';

/** Polling works where file events do not: network drives, containers, editors that rename. */
const POLL_INTERVAL = 150;

/**
 * Grades the chapter now, and again whenever its code or that of a chapter it needs is saved. A
 * save during a run abandons that run. Resolves when `options.signal` aborts.
 */
export async function watchChapter(
  chapter: Chapter,
  options: GradeOptions,
  onResult: (result: ChapterResult) => void | Promise<void>,
): Promise<void> {
  const folderOf = options.solution ? referenceFolder : starterFolder;
  const folders = [...prerequisites(chapter), chapter].map(({ id }) => folderOf(id));
  const snapshot = (): string => JSON.stringify(folders.map((folder) => [...readCode(folder)]));

  while (!options.signal?.aborted) {
    const round = new AbortController();
    const graded = snapshot();
    const untilSave = async (): Promise<void> => {
      const isOver = (): boolean => round.signal.aborted || options.signal?.aborted === true;
      while (!isOver() && snapshot() === graded) await sleep(POLL_INTERVAL);
      round.abort();
    };
    const gradeOnce = async (): Promise<void> => {
      try {
        await onResult(await grade(chapter, { ...options, signal: round.signal }));
      } catch (error) {
        if (error === round.signal.reason) return;
        round.abort();
        throw error;
      }
    };
    await Promise.all([untilSave(), gradeOnce()]);
  }
}
