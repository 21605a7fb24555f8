import { test } from 'vitest';
import { type Limits, Simulation } from '#kit/sim';
import { attempt } from './attempt.ts';
import { tell } from './journal.ts';
import { isMine, positionOf } from './position.ts';
import { runSettings } from './run.ts';
import { Scene } from './scene.ts';

export interface SimulatedOptions {
  /** The test runs on seeds 1 to this, unless the grader is told otherwise. */
  readonly seeds?: number;
  readonly limits?: Partial<Limits>;
}

/** Declares a test that runs in a fresh simulation for each seed. */
export function simulated(
  name: string,
  script: (sim: Simulation) => Promise<void>,
  { seeds = 3, limits }: SimulatedOptions = {},
): void {
  test(name, { timeout: 0, meta: { simulated: true } }, async ({ task }) => {
    const { first, last, stride } = runSettings().seeds ?? { first: 1, last: seeds, stride: 1 };
    const position = positionOf(task);
    // Each test starts with another lane, so that tests with one seed are spread too.
    let turn = position.testNumber ?? 0;
    for (let seed = first; seed <= last; seed += stride) {
      if (!isMine(turn++)) continue;
      tell({ type: 'at', position: { ...position, seed } });
      await attempt(() => {
        const sim = new Simulation(seed, limits);
        return new Scene(() => script(sim), sim);
      });
    }
  });
}
