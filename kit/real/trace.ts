import type { Trace } from '../env.ts';
import { describeBug } from './bug.ts';

type Sink = (line: string) => void;

function toStderr(line: string): void {
  process.stderr.write(`${line}\n`);
}

export function realTrace(name: string, log: boolean | Sink): Trace {
  const sink = typeof log === 'function' ? log : toStderr;
  const record = (text: string): void => sink(`${new Date().toISOString()} ${name} ${text}`);
  return {
    log(message) {
      if (log) record(message);
    },
    state(label) {
      if (log) record(`is now ${label}`);
    },
    bug: (error) => record(`failed: ${describeBug(error)}`),
  };
}
