import { NeverSettled } from '#kit/sim';
import { findingOf } from './finding.ts';
import { type Finding, tell } from './journal.ts';
import { findOrigin } from './origins.ts';
import { runSettings } from './run.ts';
import type { Scene, Trouble } from './scene.ts';

/**
 * Plays a scene. If it fails, tells the grader why, and throws for vitest.
 *
 * @param setScene Must give the same scene afresh each time, for a replay.
 */
export async function attempt(setScene: () => Scene): Promise<void> {
  const scene = setScene();
  const trouble = await scene.play();
  if (!trouble) return;
  if (!runSettings().graded) throw withContext(trouble, scene);

  const finding = describe(trouble);
  const hidesOrigin = trouble.error instanceof NeverSettled || trouble.unhandled !== undefined;
  const needsReplay = hidesOrigin && finding.kind === 'error' && finding.places.length === 0;
  const places = needsReplay ? await findOrigin(setScene()) : finding.places;
  scene.saveEvents();
  tell({ type: 'failed', finding: { ...finding, places, logs: scene.logs() } });
  throw trouble.error;
}

export function describe({ error, unhandled }: Trouble): Finding {
  const finding = findingOf(error);
  if (unhandled === undefined || finding.kind !== 'error') return finding;
  const advice = 'Nothing awaits or catches this promise, so it would crash a real process.';
  return { ...finding, message: `Unhandled rejection. ${finding.message}\n${advice}` };
}

/** Plain vitest shows only the error, so the seed and the logs go into its message. */
function withContext({ error, unhandled }: Trouble, scene: Scene): Error {
  const shown = error instanceof Error ? error : new Error(findingOf(error).message);
  const logs = scene.logs();
  const context = [
    ...(unhandled === undefined ? [] : ['This was an unhandled rejection.']),
    ...(scene.sim ? [`Seed ${scene.sim.seed}`] : []),
    ...(logs.length > 0 ? ['Last logged:', ...logs] : []),
  ];
  if (context.length > 0) Reflect.set(shown, 'message', [shown.message, '', ...context].join('\n'));
  return shown;
}
