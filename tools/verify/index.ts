import { availableParallelism } from 'node:os';
import type { Chapter } from '../course/chapters.ts';
import { Refusal } from '../course/errors.ts';
import { checkEveryStepIsMarked } from '../starter/stage.ts';
import { mistakeTrials } from './mistakes.ts';
import { staircaseTrials } from './staircase.ts';
import type { Trial } from './trial.ts';

/** Every trial's vitest shares this thread, so more cores than this gain little. */
const MOST_AT_ONCE = 4;

export interface Selection {
  readonly only?: 'staircase' | 'mistakes';
  /** Only the mistakes whose name contains this. */
  readonly mistake?: string;
}

export interface Verdict {
  readonly name: string;
  /** Set if the trial failed. */
  readonly problem?: string;
}

/** Tests the graders of these chapters, and reports each verdict as it comes. */
export async function verify(
  chapters: readonly Chapter[],
  { only, mistake }: Selection,
  report: (verdict: Verdict) => void,
): Promise<void> {
  const withStaircase = only !== 'mistakes' && mistake === undefined;
  const queue: Trial[] = [];
  for (const chapter of chapters) {
    if (withStaircase) {
      // The type checker holds this thread, so it runs before any watchdog needs it.
      report(await judge(typeTrial(chapter)));
      queue.push(...staircaseTrials(chapter));
    }
    if (only !== 'staircase') queue.push(...(await mistakeTrials(chapter, mistake)));
  }

  const work = async (): Promise<void> => {
    for (let trial = queue.shift(); trial; trial = queue.shift()) report(await judge(trial));
  };
  await Promise.all(Array.from({ length: Math.min(availableParallelism(), MOST_AT_ONCE) }, work));
}

function typeTrial(chapter: Chapter): Trial {
  return {
    name: `${chapter.id} has ${chapter.steps.length + 1} stages that compile`,
    run: async () => {
      checkEveryStepIsMarked(chapter);
      const { typeErrors } = await import('./types.ts');
      return typeErrors(chapter);
    },
  };
}

async function judge({ name, run }: Trial): Promise<Verdict> {
  try {
    return { name, problem: await run() };
  } catch (error) {
    if (error instanceof Refusal) return { name, problem: error.message };
    throw error;
  }
}
