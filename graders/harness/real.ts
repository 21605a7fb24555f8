import { test } from 'vitest';
import { Stage } from './real/stage.ts';
import { runSources } from './run.ts';

export type { Answer as HttpAnswer } from './real/http.ts';
export type { Finished, Running, Stage } from './real/stage.ts';

/** Declares a test that runs the chapters' programs as real processes. */
export function real(name: string, script: (stage: Stage) => Promise<void>): void {
  // The stage keeps its own deadlines, which can say what was being waited for.
  test(name, { timeout: 0 }, async () => {
    // Loaded only now, so that a step without real processes never waits for the bundler.
    const { bundleProgram } = await import('../../tools/programs/bundle.ts');
    const sources = runSources();
    await Stage.play({ bundle: (program) => bundleProgram(program, sources) }, script);
  });
}
