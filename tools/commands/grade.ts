import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { InvalidArgumentError, Option } from 'commander';
import { CHAPTERS, findChapter, findStep } from '../course/chapters.ts';
import { command } from '../course/command.ts';
import { Refusal, WrongCall } from '../course/errors.ts';
import { currentChapter } from '../course/progress.ts';
import type { ChapterResult } from '../course/results.ts';
import { formatReport, type GradeOptions, grade, watchChapter } from '../grading/index.ts';
import { formatJunit } from '../grading/junit.ts';
import { formatHeading } from '../grading/report.ts';
import { type Assignment, type Shard, shareOf } from '../grading/shard.ts';
import { StatusLine } from '../grading/status-line.ts';

interface Flags {
  readonly step?: string;
  readonly seed?: number;
  readonly seeds?: number;
  readonly watch?: true;
  readonly solution?: true;
  readonly own?: true;
  readonly json?: true;
  readonly junit?: string;
  readonly shard?: Shard;
}

export async function main(args: string[]): Promise<number> {
  const parser = command('grade')
    .description("Runs a chapter's tests, step by step, and says what to do next.")
    .argument('[chapter]', 'such as chapter-2, or "all"; the current chapter if left out')
    .option('--step <step>', 'only this step, by number or id')
    .option('--seed <seed>', 'run each simulated test on this seed', wholeNumber(0))
    .option('--seeds <count>', 'run each on this many seeds, from 1 or --seed', wholeNumber(1))
    .option('--watch', 'grade again after every save')
    .option('--solution', 'grade the reference solution')
    .addOption(new Option('--own', 'borrow no earlier chapter').conflicts('solution'))
    .option('--json', 'print only the result, as JSON')
    .option('--junit <file>', 'also write the result as JUnit XML')
    .option('--shard <i/n>', 'run one of n parts of the seeds, chapters or steps', parseShard)
    .parse(args, { from: 'user' });
  const flags = parser.opts<Flags>();
  const [typed] = parser.args;
  const all = typed?.toLowerCase() === 'all';
  if (all && (flags.step !== undefined || flags.watch)) {
    throw new WrongCall(`${flags.watch ? '--watch' : '--step'} needs one chapter, not "all".`);
  }

  const status = new StatusLine(process.stderr);
  const chapters = all ? CHAPTERS : [typed === undefined ? currentChapter() : findChapter(typed)];
  const whole = chapters.map((chapter): Assignment => {
    const steps = flags.step === undefined ? undefined : [findStep(chapter, flags.step)];
    const onProgress = status.show.bind(status);
    return { chapter, options: { ...optionsOf(flags), steps, onProgress } };
  });

  const results: ChapterResult[] = [];
  for (const { chapter, options } of flags.shard ? shareOf(whole, flags.shard) : whole) {
    if (flags.watch) await watch({ chapter, options }, flags, status);
    else results.push(await grade(chapter, options).finally(() => status.clear()));
  }
  publish(results, all, flags);
  return results.every(({ passed }) => passed) ? 0 : 1;
}

function optionsOf({ seed, seeds, solution, own }: Flags): GradeOptions {
  if (seed === undefined && seeds === undefined) return { solution, own };
  const first = seed ?? 1;
  return { solution, own, seeds: { first, last: first + (seeds ?? 1) - 1, stride: 1 } };
}

function watch({ chapter, options }: Assignment, flags: Flags, status: StatusLine): Promise<void> {
  return watchChapter(chapter, options, (result) => {
    status.clear();
    if (!flags.json) console.clear();
    publish([result], false, flags);
    if (!flags.json) console.log('\nWatching. Save a file to grade again; Ctrl-C stops.');
  });
}

function publish(results: readonly ChapterResult[], all: boolean, { json, junit }: Flags): void {
  const passed = results.every((result) => result.passed);
  if (json) console.log(JSON.stringify(all ? { passed, chapters: results } : results[0]));
  else console.log(formatReports(results));
  if (junit !== undefined) writeJunit(junit, results);
}

/** A line for each chapter, then in full the one that says what to do next. */
function formatReports(results: readonly ChapterResult[]): string {
  const focus = results.find(({ passed }) => !passed) ?? results.at(-1);
  if (!focus) throw new Refusal('This workbook has no chapters to grade.');
  const report = formatReport(findChapter(focus.chapter), focus);
  const headings = results.map((result) => formatHeading(findChapter(result.chapter), result));
  return results.length > 1 ? `${headings.join('\n')}\n\n${report}` : report;
}

function writeJunit(file: string, results: readonly ChapterResult[]): void {
  // npm runs a script at the top of the workbook, wherever the command was typed.
  const isScript = process.env.npm_lifecycle_event === 'grade';
  const path = resolve((isScript && process.env.INIT_CWD) || '.', file);
  try {
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, formatJunit(results));
  } catch (cause) {
    throw new Refusal(`The JUnit file was not written: ${(cause as Error).message}`, { cause });
  }
}

function wholeNumber(least: number): (text: string) => number {
  return (text) => {
    if (/^\d{1,15}$/.test(text) && Number(text) >= least) return Number(text);
    throw new InvalidArgumentError(`Give a whole number, ${least} or more.`);
  };
}

function parseShard(text: string): Shard {
  const [, number = 0, count = 0] = /^(\d{1,6})\/(\d{1,6})$/.exec(text)?.map(Number) ?? [];
  if (number >= 1 && number <= count) return { number, count };
  throw new InvalidArgumentError('Give a part and the number of parts, such as 2/4.');
}
