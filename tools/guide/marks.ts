import pc from 'picocolors';
import type { StepStanding } from '../course/progress.ts';

/** One character for each way that a step can stand. */
export const MARKS: Readonly<Record<StepStanding['status'], string>> = {
  passed: pc.green('✓'),
  failed: pc.red('✗'),
  stale: pc.yellow('?'),
  todo: pc.dim('·'),
  unstarted: pc.dim('·'),
};
