export type StepStatus = 'passed' | 'failed' | 'todo';

/** Why a step failed, in terms that a learner can act on. */
export interface Failure {
  /** The name of the test that failed, if one got as far as starting. */
  readonly test?: string;
  readonly message: string;
  /** The place in chapter code, as `starter/02-raft/log.ts:12`. */
  readonly location?: string;
  readonly seed?: number;
  /** The command that repeats this failure. */
  readonly replay?: string;
  /** The trace page, relative to the top of the workbook. */
  readonly trace?: string;
}

export interface StepResult {
  readonly id: string;
  readonly status: StepStatus;
  readonly failure?: Failure;
}

/** What `grade --json` prints. */
export interface ChapterResult {
  readonly chapter: string;
  readonly passed: boolean;
  readonly borrowed: readonly string[];
  readonly steps: readonly StepResult[];
}
