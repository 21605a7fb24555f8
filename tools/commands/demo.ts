import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import colors from 'picocolors';
import { deferred } from '#kit';
import { NotWrittenYet } from '#kit/todo';
import { Unmet } from '../../graders/harness/check.ts';
import { Stage } from '../../graders/harness/real/stage.ts';
import { type Chapter, findChapter } from '../course/chapters.ts';
import { command } from '../course/command.ts';
import { Refusal } from '../course/errors.ts';
import { ROOT } from '../course/paths.ts';
import { bundleProgram } from '../programs/bundle.ts';
import { sourcesToPlay } from '../programs/choose.ts';
import { STOP_SIGNALS, whenNpmEnds } from '../programs/stopping.ts';

const INTERRUPTED = 130;

interface DemoModule {
  demo(stage: Stage): Promise<void>;
}

export async function main(args: string[]): Promise<number> {
  const parsed = command('demo')
    .description("Plays a chapter's demo with real processes.")
    .argument('<chapter>', 'such as chapter-2')
    .option('--solution', 'run the reference, not your code')
    .parse(args, { from: 'user' });
  const chapter = findChapter(parsed.args[0] ?? '');
  const solution = parsed.opts().solution === true;

  const sources = await sourcesToPlay(chapter, solution);
  const file = pathToFileURL(join(ROOT, 'graders', chapter.id, 'demo.ts'));
  const { demo } = (await import(file.href)) as DemoModule;
  const bundle = (program: string): Promise<string> => bundleProgram(program, sources);
  const interruption = watchForInterruption();
  try {
    const script = (stage: Stage): Promise<void> =>
      Promise.race([demo(stage), interruption.promise]);
    await Stage.play({ bundle, onLine: print }, script);
    return interruption.happened ? INTERRUPTED : 0;
  } catch (error) {
    // Ctrl-C reaches the programs too, and their ending is then no failure.
    if (interruption.happened) return INTERRUPTED;
    if (!(error instanceof Unmet || error instanceof NotWrittenYet)) throw error;
    const advice = solution ? '' : `\n\n${nextMoves(chapter)}`;
    throw new Refusal(`\nThe demo stopped. ${error.message}${advice}`);
  }
}

/** Turns a request to stop into a promise, so that the stage gets to tidy up. */
function watchForInterruption(): { promise: Promise<void>; happened: boolean } {
  const { promise, resolve } = deferred();
  const interruption = { promise, happened: false };
  const interrupt = (): void => {
    interruption.happened = true;
    resolve();
  };
  for (const signal of STOP_SIGNALS) process.on(signal, interrupt);
  whenNpmEnds(interrupt);
  return interruption;
}

function print(line: string): void {
  if (line.startsWith('$ ')) console.log(colors.bold(line));
  else if (line.startsWith('# ')) console.log(colors.cyan(line));
  else console.log(line);
}

function nextMoves({ number }: Chapter): string {
  return [
    `See what is left      npm run grade chapter-${number}`,
    `Watch the reference   npm run demo chapter-${number} -- --solution`,
  ].join('\n');
}
