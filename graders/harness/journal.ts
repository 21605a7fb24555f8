import { writeSync } from 'node:fs';
import type { ChapterFile } from '../../tools/course/redirect.ts';
import type { FailureKind } from '../../tools/course/results.ts';
import { runSettings } from './run.ts';

export interface Place extends ChapterFile {
  readonly line: number;
}

/** A failure, as the process that ran the test saw it. */
export interface Finding {
  readonly kind: FailureKind;
  readonly message: string;
  /** The chapter code that was running, innermost call first. */
  readonly places: readonly Place[];
  /** The chapter whose invariant broke. */
  readonly owner?: string;
  readonly logs?: readonly string[];
}

/** Where the worker has got to. `test` and `testNumber` are unset while a file loads. */
export interface Position {
  readonly file: string;
  readonly test?: string;
  readonly testNumber?: number;
  readonly seed?: number;
}

/** What a worker is doing while its event loop does not turn. */
export interface Sample {
  /** The processor time used since the event loop last turned, in milliseconds. */
  readonly busy: number;
  readonly places: readonly Place[];
  readonly logs: readonly string[];
}

/** What a worker tells the grader. */
export type Entry =
  | { readonly type: 'at'; readonly position: Position }
  | { readonly type: 'beat' }
  | { readonly type: 'sample'; readonly sample: Sample }
  | { readonly type: 'failed'; readonly finding: Finding }
  | { readonly type: 'passed'; readonly file: string };

/** The worker's end of the pipe that carries entries, a line of JSON each. */
export const JOURNAL_FD = 3;

/** Writes at once, because the code that runs next may never let a queued message out. */
export function tell(entry: Entry): void {
  if (!runSettings().graded) return;
  const bytes = Buffer.from(`${JSON.stringify(entry)}\n`);
  for (let sent = 0; sent < bytes.length; ) sent += writeSync(JOURNAL_FD, bytes, sent);
}
