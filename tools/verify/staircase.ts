import type { Chapter } from '../course/chapters.ts';
import { stageFiles } from '../starter/stage.ts';
import { describeFailure, runOn, type Trial } from './trial.ts';

/** For each stage k, that steps 1 to k pass and step k+1 does not. */
export function staircaseTrials(chapter: Chapter): Trial[] {
  return Array.from({ length: chapter.steps.length + 1 }, (_, k) => ({
    name: `${chapter.id} stage ${k}: ${claimAbout(chapter, k)}`,
    run: () => tryStage(chapter, k),
  }));
}

function claimAbout(chapter: Chapter, k: number): string {
  if (k === 0) return 'step 1 fails';
  if (k === chapter.steps.length) return 'every step passes';
  return `${k === 1 ? 'step 1 passes' : `steps 1 to ${k} pass`} and step ${k + 1} fails`;
}

async function tryStage(chapter: Chapter, k: number): Promise<string | undefined> {
  const steps = chapter.steps.slice(0, k + 1);
  const results = await runOn(stageFiles(chapter, k), chapter, steps);
  for (const { id, number } of steps) {
    const result = results.find((candidate) => candidate.id === id);
    const passed = result?.status === 'passed';
    if (number > k && passed) return `Step ${number} (${id}) passes before its code is written.`;
    if (number <= k && !passed) {
      return `Step ${number} (${id}) does not pass:\n${describeFailure(result?.failure)}`;
    }
  }
  return undefined;
}
