import { test } from 'vitest';
import { type Limits, Simulation } from '#kit/sim';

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
  test(name, { timeout: 0 }, async () => {
    for (let seed = 1; seed <= Number(process.env.WORKBOOK_SEEDS ?? seeds); seed++) {
      const sim = new Simulation(seed, limits);
      await sim.run(() => script(sim));
    }
  });
}
