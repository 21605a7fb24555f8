import { mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import * as v from 'valibot';
import { Refusal } from './errors.ts';
import { STATE } from './paths.ts';

const FILE = join(STATE, 'progress.json');
const VERSION = 1;

const FailureRecord = v.object({
  kind: v.picklist(['unwritten', 'check', 'error', 'misuse', 'halt']),
  test: v.optional(v.string()),
  message: v.string(),
  location: v.optional(v.string()),
  seed: v.optional(v.number()),
  blame: v.optional(v.object({ chapter: v.string(), certain: v.boolean() })),
  replay: v.optional(v.string()),
  trace: v.optional(v.string()),
});

const StepRecord = v.object({
  status: v.picklist(['passed', 'failed', 'todo']),
  /** The fingerprint of the code that was graded. */
  code: v.string(),
  failure: v.optional(FailureRecord),
});

/** `results` and `hints` have keys such as `02-raft/commit`. */
const Progress = v.object({
  version: v.literal(VERSION),
  current: v.optional(v.string()),
  results: v.record(v.string(), StepRecord),
  hints: v.record(v.string(), v.pipe(v.number(), v.integer(), v.minValue(0))),
});

export type Progress = v.InferOutput<typeof Progress>;

const Newer = v.object({ version: v.pipe(v.number(), v.gtValue(VERSION)) });

/** A file that is missing, damaged or too new reads as no progress. */
export function readProgress(): Progress {
  return parse(readStored());
}

/** Reads, changes and replaces the file. A reader sees the old one or the new, never a part. */
export function updateProgress(change: (progress: Progress) => void): void {
  const stored = readStored();
  if (v.is(Newer, stored)) {
    throw new Refusal(
      'Progress was not saved: .workbook/progress.json is from a newer version of the workbook. ' +
        'Update the workbook, or move that file away.',
    );
  }
  const progress = parse(stored);
  change(progress);
  // Parsing drops what the format has no place for, such as a failure's logs.
  const text = `${JSON.stringify(v.parse(Progress, progress), undefined, 2)}\n`;
  const draft = `${FILE}.${process.pid}.tmp`;
  try {
    mkdirSync(STATE, { recursive: true });
    writeFileSync(draft, text, { flush: true });
    renameSync(draft, FILE);
  } catch (cause) {
    throw new Refusal(`Progress was not saved: ${(cause as Error).message}`, { cause });
  }
}

function readStored(): unknown {
  try {
    return JSON.parse(readFileSync(FILE, 'utf8'));
  } catch {
    return undefined;
  }
}

function parse(stored: unknown): Progress {
  const { success, output } = v.safeParse(Progress, stored);
  return success ? output : { version: VERSION, results: {}, hints: {} };
}
