import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import type { Mistake } from '../../graders/harness/mistake.ts';
import { messageOf } from '../../kit/errors.ts';
import type { Chapter } from '../course/chapters.ts';
import { Refusal } from '../course/errors.ts';
import { ROOT } from '../course/paths.ts';
import { stageFiles } from '../starter/stage.ts';
import { describeFailure, runOn, type Trial } from './trial.ts';

const FEWEST = 6;

/** That each mistake is caught and explained. With `filter`, only those whose name contains it. */
export async function mistakeTrials(chapter: Chapter, filter?: string): Promise<Trial[]> {
  const name = `${chapter.id} lists at least ${FEWEST} mistakes`;
  let mistakes: readonly Mistake[];
  try {
    mistakes = await loadMistakes(chapter);
  } catch (error) {
    return [{ name, run: async () => `graders/${chapter.id}/mistakes.ts: ${messageOf(error)}` }];
  }

  const trials = mistakes
    .filter((mistake) => mistake.name.toLowerCase().includes(filter?.toLowerCase() ?? ''))
    .map((mistake) => ({
      name: `${chapter.id} ${mistake.step} catches: ${mistake.name}`,
      run: () => tryMistake(chapter, mistake),
    }));
  if (filter !== undefined) return trials;
  const shortfall = mistakes.length < FEWEST ? `It lists ${mistakes.length}.` : undefined;
  return [{ name, run: async () => shortfall }, ...trials];
}

async function loadMistakes(chapter: Chapter): Promise<readonly Mistake[]> {
  const file = join(ROOT, 'graders', chapter.id, 'mistakes.ts');
  if (!existsSync(file)) throw new Refusal('The file is missing.');
  const { mistakes }: { mistakes?: Mistake[] } = await import(pathToFileURL(file).href);
  if (!Array.isArray(mistakes)) throw new Refusal('It must export a list named "mistakes".');
  return mistakes;
}

async function tryMistake(chapter: Chapter, mistake: Mistake): Promise<string | undefined> {
  const step = chapter.steps.find(({ id }) => id === mistake.step);
  if (!step) return `chapter.json has no step "${mistake.step}".`;

  const files = stageFiles(chapter, chapter.steps.length, mistake.edits);
  const [result] = await runOn(files, chapter, [step]);
  const named = `Step ${step.number} (${step.id})`;
  if (result?.status === 'passed') return `${named} passes with this mistake in place.`;
  const said = describeFailure(result?.failure);
  if (result?.status !== 'failed') return `${named} calls it unwritten, not wrong:\n${said}`;
  if (result.failure && result.failure.message.search(mistake.says) !== -1) return undefined;
  return `${named} fails, but does not say ${mistake.says}. It says:\n${said}`;
}
