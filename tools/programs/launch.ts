import { type ChildProcess, spawn } from 'node:child_process';

const LIFELINE = new URL('./lifeline.js', import.meta.url).href;

/** Runs a bundle in a process that cannot outlive this one. Its output is shared or captured. */
export function launch(
  bundle: string,
  args: readonly string[],
  cwd: string,
  output: 'inherit' | 'pipe',
): ChildProcess {
  const input = output === 'inherit' ? 'inherit' : 'ignore';
  return spawn(process.execPath, ['--enable-source-maps', '--import', LIFELINE, bundle, ...args], {
    cwd,
    stdio: [input, output, output, 'pipe'],
  });
}
