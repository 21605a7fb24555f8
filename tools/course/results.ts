export type StepStatus = 'passed' | 'failed' | 'todo';

/**
 * - `unwritten`: the code reached a `todo` call.
 * - `check`: the code ran, and a test or a judge did not accept what it did.
 * - `error`: something was thrown or rejected, or never settled.
 * - `misuse`: the code does not parse, or goes around `Env`.
 * - `halt`: the tests could not finish, as after an endless loop.
 */
export type FailureKind = 'unwritten' | 'check' | 'error' | 'misuse' | 'halt';

/** An earlier chapter of the learner's that a failure points to. */
export interface Blame {
  readonly chapter: string;
  /** False for a suspect: the test passes without it, but the schedule changed too. */
  readonly certain: boolean;
}

/** Why a step failed, in terms that a learner can act on. */
export interface Failure {
  readonly kind: FailureKind;
  /** The name of the test that failed, if one got as far as starting. */
  readonly test?: string;
  readonly message: string;
  /** The place in chapter code, as `starter/02-raft/log.ts:12`. */
  readonly location?: string;
  /** The places in chapter code that led there, nearest first. */
  readonly callers?: readonly string[];
  readonly seed?: number;
  /** The last lines that the code logged. In a simulation each has its virtual time and node. */
  readonly logs?: readonly string[];
  readonly blame?: Blame;
  /** The command that repeats this failure. */
  readonly replay?: string;
  /** The trace page, relative to the top of the workbook. */
  readonly trace?: string;
}

export interface StepResult {
  readonly id: string;
  readonly status: StepStatus;
  readonly failure?: Failure;
  /** Where the code still calls `todo` for this step, if the step did not pass. */
  readonly todos?: readonly string[];
  /** Set if the step was not run, because an earlier one did not pass. Its status is `todo`. */
  readonly skipped?: true;
}

/** What `grade --json` prints. */
export interface ChapterResult {
  readonly chapter: string;
  /** Whether every step that was asked for passed. */
  readonly passed: boolean;
  readonly borrowed: readonly string[];
  /** The steps that were asked for: all of them, unless `--step` or `--shard` chose. */
  readonly steps: readonly StepResult[];
  /** Set if the reference was graded in place of the learner's code. */
  readonly solution?: true;
  /** The seeds that were asked for in place of each test's own. */
  readonly seeds?: { readonly first: number; readonly last: number; readonly stride: number };
  /** What went wrong apart from the grading, such as progress that could not be saved. */
  readonly warnings?: readonly string[];
}
