import { once } from 'node:events';
import { constants } from 'node:os';
import { launch } from './launch.ts';

const STOP_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;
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
  const watch = process.env.npm_lifecycle_event === 'play' ? watchNpm(passOn) : undefined;
  try {
    const [code, signal] = (await once(child, 'exit')) as [number | null, NodeJS.Signals];
    return code ?? 128 + constants.signals[signal];
  } finally {
    clearInterval(watch);
    for (const signal of STOP_SIGNALS) process.off(signal, passOn);
  }
}

/** npm cannot pass SIGKILL on. We see it only as a change of parent. */
function watchNpm(passOn: (signal: NodeJS.Signals) => void): NodeJS.Timeout {
  const parent = process.ppid;
  return setInterval(() => {
    if (process.ppid !== parent) passOn('SIGKILL');
  }, 100);
}
