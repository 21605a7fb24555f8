import type { Sources } from '../../tools/course/redirect.ts';

/** The seeds from `first` to `last`, `stride` apart. */
export interface Seeds {
  readonly first: number;
  readonly last: number;
  readonly stride: number;
}

/** One of several workers that split the seeds of a run. `index` counts from 0. */
export interface Lane {
  readonly index: number;
  readonly count: number;
}

/** What the process that runs the tests is told about the run. */
export interface RunSettings {
  readonly sources: readonly (readonly [chapter: string, folder: string])[];
  /** Whether the grader is listening. Under plain vitest it is not. */
  readonly graded?: boolean;
  /** Replaces each simulated test's own seeds. */
  readonly seeds?: Seeds;
  readonly lane?: Lane;
  /** Runs only the test of this number in its file, counting from 1. */
  readonly onlyTest?: number;
  /** Where to leave the events of a simulation that fails. */
  readonly eventsFile?: string;
}

/** The environment that hands the settings to a worker. */
export function runEnvironment(settings: RunSettings): Record<string, string> {
  return { WORKBOOK_RUN: JSON.stringify(settings) };
}

export function runSettings(): RunSettings {
  const text = process.env.WORKBOOK_RUN;
  if (!text) throw new Error("Graders run under `npm run grade`, or the workbook's vitest config.");
  return JSON.parse(text) as RunSettings;
}

/** Where each chapter's code comes from in this run. */
export function runSources(): Sources {
  return new Map(runSettings().sources);
}
