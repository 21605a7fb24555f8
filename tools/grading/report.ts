import { stripVTControlCharacters } from 'node:util';
import pc from 'picocolors';
import { type Chapter, findChapter, findStep, type Step } from '../course/chapters.ts';
import { standing } from '../course/progress.ts';
import type { ChapterResult, Failure, StepResult } from '../course/results.ts';
import { adviceAfter } from '../guide/position.ts';
import { isUntouched, stageFiles } from '../starter/stage.ts';
import { todosOf } from './steps.ts';

const WIDTH = 72;
const GAP = '    ';
const MOST_MESSAGE_LINES = 40;

/** Lines that belong together. An empty paragraph is left out. */
type Paragraph = readonly string[];

/** What the learner reads after a run. It always ends with the next thing to do. */
export function formatReport(chapter: Chapter, result: ChapterResult): string {
  const stopped = result.steps.find(({ status }) => status !== 'passed');
  const paragraphs = stopped
    ? explain(chapter, stopped).map((lines) => lines.map((line) => `${GAP}${line}`))
    : [congratulate(chapter, result).map((line) => `  ${line}`)];
  const summary = [
    formatHeading(chapter, result),
    ...notes(result).map((note) => `  ${pc.dim(note)}`),
    ...stepRows(chapter, result).map((row) => `  ${row}`),
  ];
  return [summary, result.warnings?.map(pc.yellow) ?? [], ...paragraphs]
    .filter((lines) => lines.length > 0)
    .map((lines) => lines.map((line) => line.trimEnd()).join('\n'))
    .join('\n\n');
}

/** The report's first line: the chapter, and how many steps passed. */
export function formatHeading(chapter: Chapter, { steps }: ChapterResult): string {
  const title = `Chapter ${chapter.number} · ${chapter.title}`;
  const passed = steps.filter(({ status }) => status === 'passed').length;
  const chosen = steps.length < chapter.steps.length ? ' chosen' : '';
  const score = `${passed} of ${steps.length}${chosen} step${steps.length === 1 ? '' : 's'}`;
  return `${pc.bold(title)}  ${score.padStart(WIDTH - title.length - 2)}`;
}

function notes({ solution, borrowed }: ChapterResult): Paragraph {
  if (solution) return ['This is the reference solution, not your code.'];
  return borrowed.length > 0 ? [`Borrowed from the reference: ${borrowed.join(', ')}`] : [];
}

/** The steps that passed, several to a row, then the one that did not. */
function stepRows(chapter: Chapter, { steps }: ChapterResult): Paragraph {
  const rows: string[] = [];
  for (const { id, status } of steps) {
    const { number, title } = findStep(chapter, id);
    if (status !== 'passed') {
      const mark = status === 'failed' ? pc.red('✗') : pc.yellow('→');
      return [...rows, `${mark} ${pc.bold(`${number} ${title}`)}`];
    }
    const cell = `${pc.green('✓')} ${number} ${title}`;
    const longer = `${rows.at(-1)}${GAP}${cell}`;
    const fits = rows.length > 0 && stripVTControlCharacters(longer).length <= WIDTH - 2;
    if (fits) rows[rows.length - 1] = longer;
    else rows.push(cell);
  }
  return rows;
}

function congratulate(chapter: Chapter, { seeds, solution }: ChapterResult): Paragraph {
  const lines: string[] = [];
  if (seeds) {
    const { first, last, stride } = seeds;
    const range = first === last ? `seed ${first}` : `seeds ${first} to ${last}`;
    lines.push(`Passed on ${range}${stride > 1 ? `, one in every ${stride}` : ''}.`);
  }
  const isDone = !solution && standing(chapter).passed;
  return [
    ...lines,
    isDone
      ? adviceAfter(chapter)
      : `Next, to grade all of your own chapter and record it: npm run grade chapter-${chapter.number}`,
  ];
}

function explain(chapter: Chapter, { id, status, failure, todos = [] }: StepResult): Paragraph[] {
  const step = findStep(chapter, id);
  const shown = failure && isWorthShowing(chapter, step, failure, todos) ? failure : undefined;
  const lesson = `chapters/${chapter.id}/README.md, "Step ${step.number}: ${step.title}"`;
  const actions = [
    ...labelled('Read', status === 'todo' ? [lesson] : []),
    ...labelled('Write', todos),
    ...labelled('Replay', [shown?.replay]),
    ...labelled('Trace', [shown?.trace]),
    ...labelled('Hint', [`npm run hint chapter-${chapter.number}`]),
  ];
  if (!shown) return [[opening(chapter, step)], actions];

  const unfinished = todos.length > 0 ? ['This step also has parts that are not written yet.'] : [];
  const logs = shown.logs ? [pc.dim('Last logged:'), ...shown.logs.map(plain)] : [];
  return [account(shown), blame(shown), logs, unfinished, actions];
}

/** Until a step is begun, a test's complaint says no more than that it is not written. */
function isWorthShowing(
  chapter: Chapter,
  step: Step,
  { kind, location = '' }: Failure,
  todos: readonly string[],
): boolean {
  if (todos.length === 0) return true;
  if (kind === 'unwritten') return !todos.includes(location);
  if (kind === 'misuse' || kind === 'halt') return true;
  const isBegun = todos.length < todosOf(stageFiles(chapter, 0), step).length;
  return isBegun || (kind === 'error' && !isUntouched(chapter));
}

function opening(chapter: Chapter, step: Step): string {
  if (!isUntouched(chapter)) return 'This step is not written yet.';
  return step.number === 1
    ? 'Nothing is written yet, so failing is expected; start here.'
    : 'Nothing is written yet, so failing is expected; start with step 1.';
}

function account({ message, location, callers = [], test }: Failure): Paragraph {
  const lines = message.split('\n').map(plain);
  const more = lines.length - MOST_MESSAGE_LINES;
  return [
    ...(more > 0 ? [...lines.slice(0, MOST_MESSAGE_LINES), `… and ${more} more lines`] : lines),
    ...(location || test ? [''] : []),
    ...labelled('Where', [location, ...callers.map((caller) => `called from ${caller}`)]),
    ...labelled('Test', [test]),
  ];
}

function blame(failure: Failure): Paragraph {
  if (!failure.blame) return [];
  const { id, number, title } = findChapter(failure.blame.chapter);
  const yours = `your chapter ${number} (${title})`;
  if (failure.kind === 'unwritten') {
    return [`That step is in ${yours}. To work on it: npm run checkout chapter-${number}`];
  }
  if (!failure.blame.certain) {
    return [
      `Suspect ${yours}, in starter/${id}.`,
      'This test passes with the reference in its place, though that changes the schedule too.',
    ];
  }
  if (failure.location) return [`This happened in ${yours}.`];
  return [
    `The fault is in ${yours}, which must keep this rule.`,
    `Its own tests may find it on more seeds: npm run grade chapter-${number} -- --seeds 100`,
  ];
}

function labelled(label: string, values: readonly (string | undefined)[]): Paragraph {
  return values
    .filter((value) => value !== undefined)
    .map((value, at) => `${pc.cyan((at === 0 ? label : '').padEnd(8))}${value}`);
}

/** Text from the learner's code must not steer their terminal. */
export function plain(text: string): string {
  return stripVTControlCharacters(text).replace(/[^\P{Cc}\t\n]/gu, '');
}
