import { trySolutionsBranch } from '../branches/index.ts';
import { type Chapter, findChapter, findStep, type Step } from '../course/chapters.ts';
import { command } from '../course/command.ts';
import { currentChapter, standing } from '../course/progress.ts';
import { chapterDifferences, formatDifference, stepDifferences } from '../guide/difference.ts';
import { unsolvedSteps } from '../guide/graded.ts';
import { adviceAfter } from '../guide/position.ts';
import { confirm, inTerminal } from '../guide/terminal.ts';
import { filesOfStep } from '../starter/stage.ts';

export async function main(args: string[]): Promise<number> {
  const parsed = command('compare')
    .description('Shows how your code differs from the reference.')
    .argument('[chapter]', 'such as chapter-2; the current one, if left out')
    .option('--step <step>', "only this step's work")
    .option('--yes', 'do not ask before showing a step that you have not solved')
    .parse(args, { from: 'user' });
  const [typed] = parsed.args;
  const chapter = typed === undefined ? currentChapter() : findChapter(typed);
  const options = parsed.opts<{ step?: string; yes?: true }>();
  const step = options.step === undefined ? undefined : findStep(chapter, options.step);

  const differences = step ? stepDifferences(chapter, step) : chapterDifferences(chapter);
  if (differences.length === 0) {
    const scope = step ? `step ${step.number}` : `chapter ${chapter.number}`;
    console.log(`Your code for ${scope} is the same as the reference.`);
  } else if (inTerminal() && !options.yes && !(await mayGiveAway(chapter, step))) {
    console.log(`\nNothing was shown. Next: npm run hint chapter-${chapter.number}`);
    return 0;
  }
  for (const difference of differences) console.log(`${formatDifference(chapter, difference)}\n`);

  if (trySolutionsBranch()) console.log(`With git: git diff solutions -- starter/${chapter.id}`);
  console.log(
    standing(chapter).passed
      ? adviceAfter(chapter)
      : `Next: npm run grade chapter-${chapter.number}`,
  );
  return 0;
}

async function mayGiveAway(chapter: Chapter, step: Step | undefined): Promise<boolean> {
  const unsolved = await unsolvedSteps(chapter);
  const shown = unsolved.filter((other) => !step || canShow(chapter, step, other));
  if (shown.length === 0) return true;
  const numbers = new Intl.ListFormat('en').format(shown.map(({ number }) => String(number)));
  const steps = `${shown.length === 1 ? 'step' : 'steps'} ${numbers}`;
  return confirm(`This can give away ${steps}, which you have not solved. Show it?`);
}

/** An earlier step's code shows too where this step's lies inside it. */
function canShow(chapter: Chapter, step: Step, other: Step): boolean {
  const files = filesOfStep(chapter, step);
  return (
    other.number <= step.number && filesOfStep(chapter, other).some((file) => files.includes(file))
  );
}
