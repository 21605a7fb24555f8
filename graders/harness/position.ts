import type { RunnerTask, RunnerTestCase } from 'vitest';
import type { Position } from './journal.ts';
import { runSettings } from './run.ts';

declare module 'vitest' {
  interface TaskMeta {
    /** The test plays its own scenes, one for each seed. */
    simulated?: boolean;
  }
}

/** In file order. */
export function testsIn(task: RunnerTask): RunnerTestCase[] {
  return task.type === 'test' ? [task] : task.tasks.flatMap(testsIn);
}

export function positionOf(test: Readonly<RunnerTestCase>): Position {
  const testNumber = testsIn(test.file).indexOf(test) + 1;
  return { file: test.file.filepath, test: test.name, testNumber };
}

/** Lanes take turns. Plain tests may depend on their order, so they all take turn 0. */
export function isMine(turn: number): boolean {
  const { lane } = runSettings();
  return !lane || turn % lane.count === lane.index;
}
