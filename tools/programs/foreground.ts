import { once } from 'node:events';
import { constants } from 'node:os';
import { launch } from './launch.ts';
import { STOP_SIGNALS, whenNpmEnds } from './stopping.ts';

/** A program in an endless loop never gets to handle a signal, so after this long it is killed. */
const GRACE = 5000;

/** Runs a bundle as if it were this process, and gives the exit code that a shell would show. */
export async function runInForeground(
  bundle: string,
  args: readonly string[],
  cwd: string,
): Promise<number> {
  const child = launch(bundle, args, cwd, 'inherit');
  const passOn = (signal: NodeJS.Signals): void => {
    child.kill(signal);
    setTimeout(() => child.kill('SIGKILL'), GRACE).unref();
  };
  for (const signal of STOP_SIGNALS) process.on(signal, passOn);
  const stopWatching = whenNpmEnds(() => passOn('SIGTERM'));
  try {
    const [code, signal] = (await once(child, 'exit')) as [number | null, NodeJS.Signals];
    return code ?? 128 + constants.signals[signal];
  } finally {
    stopWatching();
    for (const signal of STOP_SIGNALS) process.off(signal, passOn);
  }
}
