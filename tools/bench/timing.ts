import { spawnSync } from 'node:child_process';
import { Refusal } from '../course/errors.ts';

/** A Node program whose whole run is timed. */
export interface Timed {
  readonly name: string;
  readonly args: readonly string[];
  readonly cwd: string;
}

/** The median time of each program, in milliseconds. They take turns, so all meet the same load. */
export function medianTimes(programs: readonly Timed[], rounds: number): number[] {
  // The first round only fills the caches.
  const samples = Array.from({ length: rounds + 1 }, () => programs.map(timeOnce)).slice(1);
  return programs.map((_, at) => median(samples.map((round) => round[at] ?? 0)));
}

function timeOnce({ name, args, cwd }: Timed): number {
  const start = performance.now();
  const { status, stdout, stderr } = spawnSync(process.execPath, args, { cwd, encoding: 'utf8' });
  if (status !== 0) throw new Refusal(`"${name}" failed, so it was not timed.\n${stdout}${stderr}`);
  return performance.now() - start;
}

export function median(values: readonly number[]): number {
  return values.toSorted((a, b) => a - b)[values.length >> 1] ?? Number.NaN;
}
