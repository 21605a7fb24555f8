import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { type Chapter, prerequisites, type Step } from '../course/chapters.ts';
import { referenceFolder } from '../course/code.ts';
import { ROOT } from '../course/paths.ts';
import type { Blame, Failure, StepResult } from '../course/results.ts';
import { isReference, type Sources } from '../course/sources.ts';
import type { GradeOptions } from './grade.ts';
import { firstFailure, type Setback } from './search.ts';
import type { Advance } from './steps.ts';

/** Adds to a run's failure what helps to pursue it: a replay command, a trace page and a suspect. */
export async function followUp(
  { results, setback }: Advance,
  chapter: Chapter,
  sources: Sources,
  options: GradeOptions,
): Promise<readonly StepResult[]> {
  const last = results.at(-1);
  const step = chapter.steps.find(({ id }) => id === last?.id);
  if (!setback || !step || !last?.failure) return results;

  const mayBeEarlier = last.status === 'failed' && !isPlainlyLocal(last.failure);
  const failure: Failure = {
    ...last.failure,
    blame:
      last.failure.blame ??
      (mayBeEarlier ? await findSuspect(setback, chapter, sources, options) : undefined),
    replay: replayCommand(chapter, step, last.failure, options),
    trace: await writeTrace(chapter, step, last.failure, setback),
  };
  return results.with(-1, { ...last, failure });
}

/** Not worth another run, least of all another wait for an endless loop. */
function isPlainlyLocal({ kind }: Failure): boolean {
  return kind === 'misuse' || kind === 'halt';
}

/** The first of the learner's earlier chapters without which, and those before it, the test passes. */
async function findSuspect(
  { position }: Setback,
  chapter: Chapter,
  sources: Sources,
  { signal }: GradeOptions,
): Promise<Blame | undefined> {
  const { file, testNumber = 0, seed } = position;
  const own = prerequisites(chapter).filter(({ id }) => !isReference(sources, id));
  const passesWithout = async (count: number): Promise<boolean> => {
    const swapped = own.slice(0, count).map(({ id }) => [id, referenceFolder(id)] as const);
    const setback = await firstFailure({
      files: [file],
      sources: new Map([...sources, ...swapped]),
      onlyTest: testNumber,
      seeds: seed === undefined ? undefined : { first: seed, last: seed, stride: 1 },
      signal,
    });
    return setback === undefined;
  };

  if (own.length === 0 || !(await passesWithout(own.length))) return undefined;
  let [fails, passes] = [0, own.length];
  while (passes - fails > 1) {
    const middle = Math.floor((fails + passes) / 2);
    if (await passesWithout(middle)) passes = middle;
    else fails = middle;
  }
  const suspect = own[passes - 1];
  return suspect && { chapter: suspect.id, certain: false };
}

function replayCommand(
  chapter: Chapter,
  step: Step,
  { seed }: Failure,
  { solution, own }: GradeOptions,
): string {
  const flags = [
    `--step ${step.number}`,
    seed !== undefined && `--seed ${seed}`,
    solution && '--solution',
    own && '--own',
  ];
  return `npm run grade chapter-${chapter.number} -- ${flags.filter(Boolean).join(' ')}`;
}

async function writeTrace(
  chapter: Chapter,
  step: Step,
  { kind, test, message, seed }: Failure,
  { events }: Setback,
): Promise<string | undefined> {
  if (!events || seed === undefined || kind === 'unwritten') return undefined;
  const { tracePage } = await import('../../site/trace/page.ts');
  const title = `Chapter ${chapter.number}, step ${step.number}: ${test}`;
  const page = tracePage({ title, failure: message, seed, events });
  const path = `.workbook/traces/${chapter.id.slice(0, 2)}-${step.id}-${seed}.html`;
  try {
    mkdirSync(dirname(join(ROOT, path)), { recursive: true });
    writeFileSync(join(ROOT, path), page);
    return path;
  } catch {
    // A workbook that cannot be written to still gets the rest of its report.
    return undefined;
  }
}
