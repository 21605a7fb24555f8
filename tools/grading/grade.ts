import { existsSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import type { Position } from '../../graders/harness/journal.ts';
import type { Seeds } from '../../graders/harness/run.ts';
import { type Chapter, prerequisites, type Step } from '../course/chapters.ts';
import { fingerprint, readCode, referenceFolder, starterFolder } from '../course/code.ts';
import { Refusal } from '../course/errors.ts';
import { recordResults, standing } from '../course/progress.ts';
import type { ChapterResult, StepResult } from '../course/results.ts';
import {
  borrowed,
  recordedSources,
  referenceSources,
  type Sources,
  sourcesWhere,
} from '../course/sources.ts';
import { isUntouched } from '../starter/stage.ts';
import { followUp } from './follow-up.ts';
import { runUntilFailure, todosOf } from './steps.ts';

export interface GradeOptions {
  /** Grades the reference in place of the learner's code, and records nothing. */
  readonly solution?: boolean;
  /** Borrows nothing. */
  readonly own?: boolean;
  /** All of the chapter's, unless set. */
  readonly steps?: readonly Step[];
  /** Replaces each simulated test's own seeds. A pass on them is not recorded. */
  readonly seeds?: Seeds;
  readonly onProgress?: (chapter: Chapter, position: Position) => void;
  /** Ends the run, which then rejects with the signal's reason. */
  readonly signal?: AbortSignal;
}

/** Each lane loads vitest and the code anew, so beyond this more cores gain little. */
const MOST_LANES = 8;
const MANY_STEPS = 5;

/**
 * The learner's code for this chapter and for each that they have passed, and the reference for
 * the rest. An earlier chapter that was edited since its last result is graded first.
 */
export async function chooseSources(
  chapter: Chapter,
  { solution, own, onProgress, signal }: GradeOptions = {},
): Promise<Sources> {
  if (solution) return referenceSources();
  requireStarter(chapter);
  if (own) {
    prerequisites(chapter).forEach(requireStarter);
    return sourcesWhere(() => true);
  }
  const sources = new Map(recordedSources(chapter));
  for (const earlier of prerequisites(chapter).filter(isUndecided)) {
    const { passed } = await grade(earlier, { onProgress, signal });
    sources.set(earlier.id, passed ? starterFolder(earlier.id) : referenceFolder(earlier.id));
  }
  return sources;
}

/** Grades the steps in order, as far as the first that does not pass. Records, and prints nothing. */
export async function grade(chapter: Chapter, options: GradeOptions = {}): Promise<ChapterResult> {
  const { steps = chapter.steps, seeds, solution, signal } = options;
  const sources = await chooseSources(chapter, options);
  const code = fingerprint(chapter.id);
  const advance = await runUntilFailure({
    chapter,
    steps,
    sources,
    seeds,
    signal,
    lanes: lanesFor(steps, sources.get(chapter.id) ?? '', seeds),
    keepEvents: true,
    onProgress: (position) => options.onProgress?.(chapter, position),
  });
  const results = await followUp(advance, chapter, sources, options);
  const warnings = solution ? [] : record(chapter, code, results, options);

  const skipped = steps
    .slice(results.length)
    .map(({ id }): StepResult => ({ id, status: 'todo', skipped: true }));
  return {
    chapter: chapter.id,
    passed: steps.length > 0 && advance.setback === undefined,
    borrowed: borrowed(chapter, sources),
    steps: [...results, ...skipped],
    ...(solution && { solution }),
    ...(seeds && { seeds }),
    ...(warnings.length > 0 && { warnings }),
  };
}

function requireStarter({ id, number }: Chapter): void {
  if (existsSync(starterFolder(id))) return;
  throw new Refusal(`starter/${id} is missing. To restore it: npm run reset chapter-${number}`);
}

/** Whether the chapter has been edited, and the record cannot tell if it passes. */
function isUndecided(chapter: Chapter): boolean {
  const { steps, passed } = standing(chapter);
  if (passed || steps.some(({ status }) => status === 'failed' || status === 'todo')) return false;
  return existsSync(starterFolder(chapter.id)) && !isUntouched(chapter);
}

/** A second lane repays its start only in a long run: many seeds, or many steps that are written. */
function lanesFor(steps: readonly Step[], folder: string, seeds: Seeds | undefined): number {
  const code = readCode(folder);
  const written = steps.filter((step) => todosOf(code, step).length === 0);
  const forSteps = written.length >= MANY_STEPS ? 2 : 1;
  const forSeeds = seeds ? Math.floor((seeds.last - seeds.first) / seeds.stride) + 1 : 1;
  return Math.min(Math.max(forSteps, forSeeds), availableParallelism(), MOST_LANES);
}

/** Gives the reasons why it could not. The learner still gets their report. */
function record(
  chapter: Chapter,
  code: string,
  results: readonly StepResult[],
  { seeds }: GradeOptions,
): string[] {
  // A failure on any seed is a real one, but a pass counts only on the seeds that the test chose.
  const proven = results.filter(({ status }) => !seeds || status !== 'passed');
  try {
    if (proven.length > 0) recordResults(chapter, code, proven);
    return [];
  } catch (error) {
    if (error instanceof Refusal) return [error.message];
    throw error;
  }
}
