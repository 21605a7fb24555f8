import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { WrongCall } from './errors.ts';
import { ROOT } from './paths.ts';

export interface Step {
  /** The name in region markers and `todo` calls, such as `election`. */
  readonly id: string;
  readonly title: string;
  /** Counts from 1. */
  readonly number: number;
}

export interface Chapter {
  /** The name of its folders, such as `02-raft`. */
  readonly id: string;
  readonly number: number;
  readonly title: string;
  /** One sentence on what the learner builds. */
  readonly summary: string;
  /** The ids of the chapters that it imports. */
  readonly needs: readonly string[];
  /** Each is `programs/NAME.ts` in the chapter's code. */
  readonly programs: readonly string[];
  /** Empty for a chapter that is planned and not yet in the course. */
  readonly steps: readonly Step[];
}

type ChapterFile = Omit<Chapter, 'id' | 'number' | 'steps'> & { steps: Omit<Step, 'number'>[] };

function readChapter(id: string): Chapter {
  const text = readFileSync(join(ROOT, 'chapters', id, 'chapter.json'), 'utf8');
  const file = JSON.parse(text) as ChapterFile;
  const steps = file.steps.map((step, at) => ({ ...step, number: at + 1 }));
  return { ...file, id, number: Number.parseInt(id, 10), steps };
}

/** The whole course in order, planned chapters included. */
export const OUTLINE: readonly Chapter[] = readdirSync(join(ROOT, 'chapters'))
  .filter((id) => existsSync(join(ROOT, 'chapters', id, 'chapter.json')))
  .sort()
  .map(readChapter);

/** The chapters that a learner can take. */
export const CHAPTERS: readonly Chapter[] = OUTLINE.filter(({ steps }) => steps.length > 0);

/** Finds a chapter typed as `chapter-2`, `chapter-02`, `2`, `raft` or `02-raft`, in any case. */
export function findChapter(typed: string): Chapter {
  const name = typed.toLowerCase().replace(/^chapter-?/, '');
  const chapter = OUTLINE.find(({ id, number }) =>
    /^\d+$/.test(name) ? Number(name) === number : name === id || name === id.slice(3),
  );
  if (chapter?.steps.length) return chapter;

  const problem = chapter
    ? `Chapter ${chapter.number} (${chapter.title}) is not in the course yet.`
    : `There is no chapter "${typed}".`;
  const choices = CHAPTERS.map(({ id, number }) => `chapter-${number} (${id.slice(3)})`);
  throw new WrongCall(`${problem} Choose from ${choices.join(', ')}.`);
}

/** Finds a step by its number or its id. */
export function findStep(chapter: Chapter, typed: string): Step {
  const name = typed.toLowerCase();
  const step = chapter.steps.find(({ id, number }) => id === name || number === Number(name));
  if (step) return step;
  throw new WrongCall(
    `Chapter ${chapter.number} has no step "${typed}". Its steps are 1 to ${chapter.steps.length}.`,
  );
}

/** The chapters that this one imports, directly or not, in course order. */
export function prerequisites(chapter: Chapter): Chapter[] {
  const direct = CHAPTERS.filter(({ id }) => chapter.needs.includes(id));
  const all = new Set([...direct, ...direct.flatMap(prerequisites)]);
  return CHAPTERS.filter((other) => all.has(other));
}

/** The step's test file, such as `graders/02-raft/04-commit.test.ts`. */
export function graderFile(chapter: Chapter, step: Step): string {
  const number = String(step.number).padStart(2, '0');
  return join(ROOT, 'graders', chapter.id, `${number}-${step.id}.test.ts`);
}
