import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { ROOT } from './paths.ts';

const BINS = {
  biome: '@biomejs/biome/bin/biome',
  tsc: 'typescript/bin/tsc',
  vitest: 'vitest/vitest.mjs',
};

const SIGNALS = ['SIGINT', 'SIGTERM'] as const;

/** Runs an installed tool on our terminal, with no shell. Says whether it succeeded. */
export async function runBin(name: keyof typeof BINS, args: readonly string[]): Promise<boolean> {
  const child = spawn(process.execPath, [join(ROOT, 'node_modules', BINS[name]), ...args], {
    cwd: ROOT,
    stdio: 'inherit',
  });
  let interruption: NodeJS.Signals | undefined;
  const forward = (signal: NodeJS.Signals): void => {
    interruption = signal;
    child.kill(signal);
  };
  for (const signal of SIGNALS) process.on(signal, forward);
  const [code] = await once(child, 'exit');
  for (const signal of SIGNALS) process.off(signal, forward);
  // The tool has ended, so the signal that was held back can now end this process too.
  if (interruption) process.kill(process.pid, interruption);
  return code === 0;
}
