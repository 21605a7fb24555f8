import { command } from '../course/command.ts';
import { WrongCall } from '../course/errors.ts';
import { refuseSwallowedFlags } from '../course/swallowed.ts';
import { bundleProgram } from '../programs/bundle.ts';
import { chapterOfProgram, programChoices } from '../programs/catalog.ts';
import { sourcesToPlay } from '../programs/choose.ts';
import { flagsOf } from '../programs/flags.ts';
import { runInForeground } from '../programs/foreground.ts';

export async function main(args: string[]): Promise<number> {
  // Everything after the program's name is the program's, even `--solution` or `--help`.
  const nameAt = args.findIndex((arg) => !arg.startsWith('-'));
  const ownCount = nameAt < 0 ? args.length : nameAt + 1;
  const parsed = command('play')
    .description("Runs a chapter's program.")
    .usage('[--solution] PROGRAM [ARGS...]')
    .argument('[program]', programChoices())
    .option('--solution', 'run the reference, not your code')
    .parse(args.slice(0, ownCount), { from: 'user' });
  const [program] = parsed.args;
  if (program === undefined) throw new WrongCall(`Name a program to run. ${programChoices()}`);

  const sources = await sourcesToPlay(chapterOfProgram(program), parsed.opts().solution === true);
  const bundle = await bundleProgram(program, sources);
  refuseSwallowedFlags('play', flagsOf(bundle), args);
  return runInForeground(bundle, args.slice(ownCount), typedIn());
}

/** npm moves to the top of the workbook before it runs a script, and notes where it came from. */
function typedIn(): string {
  const { npm_lifecycle_event, INIT_CWD } = process.env;
  return npm_lifecycle_event === 'play' && INIT_CWD ? INIT_CWD : process.cwd();
}
