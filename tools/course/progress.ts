import { CHAPTERS, type Chapter, type Step } from './chapters.ts';
import { fingerprint } from './code.ts';
import { Refusal } from './errors.ts';
import { readProgress, updateProgress } from './progress-file.ts';
import type { Failure, StepResult, StepStatus } from './results.ts';

export interface StepStanding {
  readonly id: string;
  /** `stale` if the chapter's code has changed since the step was graded. */
  readonly status: StepStatus | 'stale' | 'unstarted';
  readonly failure?: Failure;
}

export interface Standing {
  readonly steps: readonly StepStanding[];
  /** Whether the code, as it is now, has passed every step. */
  readonly passed: boolean;
}

/** How the learner stands in a chapter, by the record alone. */
export function standing(chapter: Chapter): Standing {
  const { results } = readProgress();
  const code = fingerprint(chapter.id);
  const steps = chapter.steps.map(({ id }): StepStanding => {
    const record = results[keyOf(chapter, id)];
    if (!record) return { id, status: 'unstarted' };
    if (record.code !== code) return { id, status: 'stale' };
    return { id, status: record.status, ...(record.failure && { failure: record.failure }) };
  });
  return { steps, passed: steps.length > 0 && steps.every(({ status }) => status === 'passed') };
}

/** `code` is the chapter's fingerprint from before the run, in case of a save during it. */
export function recordResults(chapter: Chapter, code: string, steps: readonly StepResult[]): void {
  updateProgress(({ results }) => {
    for (const { id, status, failure } of steps) {
      results[keyOf(chapter, id)] = { status, code, failure };
    }
  });
}

/** The chapter that was checked out last. Before any was, the first that has not been passed. */
export function currentChapter(): Chapter {
  const { current } = readProgress();
  const chapter =
    CHAPTERS.find(({ id }) => id === current) ??
    CHAPTERS.find((other) => !standing(other).passed) ??
    CHAPTERS.at(-1);
  if (!chapter) throw new Refusal('This workbook has no chapters. Restore the chapters/ folder.');
  return chapter;
}

export function setCurrentChapter(chapter: Chapter): void {
  updateProgress((progress) => {
    progress.current = chapter.id;
  });
}

export function hintsShown(chapter: Chapter, step: Step): number {
  return readProgress().hints[keyOf(chapter, step.id)] ?? 0;
}

export function setHintsShown(chapter: Chapter, step: Step, count: number): void {
  updateProgress(({ hints }) => {
    hints[keyOf(chapter, step.id)] = count;
  });
}

function keyOf(chapter: Chapter, stepId: string): string {
  return `${chapter.id}/${stepId}`;
}
