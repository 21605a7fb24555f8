import pc from 'picocolors';
import { type Chapter, findChapter, findStep, type Step } from '../course/chapters.ts';
import { command } from '../course/command.ts';
import { readHints } from '../course/hints.ts';
import { currentChapter, hintsShown, setHintsShown } from '../course/progress.ts';
import { unsolvedSteps } from '../guide/graded.ts';
import { adviceAfter } from '../guide/position.ts';

export async function main(args: string[]): Promise<number> {
  const parsed = command('hint')
    .description('Shows the next hint for the first step that does not pass.')
    .argument('[chapter]', 'such as chapter-2; the current one, if left out')
    .option('--step <step>', 'a hint for this step instead')
    .parse(args, { from: 'user' });
  const [typed] = parsed.args;
  const chapter = typed === undefined ? currentChapter() : findChapter(typed);
  const chosen = parsed.opts<{ step?: string }>().step;

  const step = chosen === undefined ? (await unsolvedSteps(chapter))[0] : findStep(chapter, chosen);
  if (!step) {
    console.log(`Every step of chapter ${chapter.number} passes.\n${adviceAfter(chapter)}`);
    return 0;
  }

  const flag = ` -- --step ${step.number}`;
  console.log(
    showHints(chapter, step)
      ? `Next: try it. For another hint: npm run hint chapter-${chapter.number}${chosen ? flag : ''}`
      : `There are no more hints. To see the reference: npm run compare chapter-${chapter.number}${flag}`,
  );
  return 0;
}

/** Prints the hints seen so far and one more. Says whether any are left. */
function showHints(chapter: Chapter, step: Step): boolean {
  const hints = readHints(chapter, step);
  const count = Math.min(hintsShown(chapter, step) + 1, hints.length);
  console.log(pc.bold(`Chapter ${chapter.number} · Step ${step.number}: ${step.title}\n`));
  for (const [at, hint] of hints.slice(0, count).entries()) {
    console.log(`${pc.cyan(`Hint ${at + 1} of ${hints.length}`)}\n${forTerminal(hint)}\n`);
  }
  setHintsShown(chapter, step, count);
  return count < hints.length;
}

/** Markdown reads well as it is, apart from the fences around code. */
function forTerminal(markdown: string): string {
  const indent = (text: string): string => text.replace(/^(?=.)/gm, '  ');
  return indent(markdown.trim().replace(/^```.*\n([\s\S]*?)\n```$/gm, (_, code) => indent(code)));
}
