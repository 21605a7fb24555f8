import type { Chapter, Step } from '../course/chapters.ts';
import { standing } from '../course/progress.ts';
import { isUntouched } from '../starter/stage.ts';

/** The steps that the learner has not passed. Grades first, if the record cannot tell. */
export async function unsolvedSteps(chapter: Chapter): Promise<readonly Step[]> {
  const { steps } = standing(chapter);
  const status = steps.find((step) => step.status !== 'passed')?.status;
  if (status !== 'stale' && status !== 'unstarted') return notPassed(chapter, steps);
  if (isUntouched(chapter)) return chapter.steps;

  console.error(`Grading chapter ${chapter.number} first, to see where you are.`);
  const { grade } = await import('../grading/index.ts');
  return notPassed(chapter, (await grade(chapter, {})).steps);
}

function notPassed(chapter: Chapter, results: readonly { status: string }[]): Step[] {
  return chapter.steps.filter((_, at) => results[at]?.status !== 'passed');
}
