import { STOP_SIGNALS, whenNpmEnds } from '../programs/stopping.ts';

/** Aborts on Ctrl-C, on a signal to end, or when the npm that started this command is gone. */
export function stopSignal(): AbortSignal {
  const stop = new AbortController();
  for (const signal of STOP_SIGNALS) process.on(signal, () => stop.abort());
  whenNpmEnds(() => stop.abort());
  return stop.signal;
}
