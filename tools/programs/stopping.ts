import { readFileSync } from 'node:fs';

export const STOP_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

const POLL_INTERVAL = 100;

/**
 * Calls back if the npm that started this process ends first. npm cannot pass SIGKILL on, and the
 * shell that it puts in between may pass on nothing. Returns a way to stop watching.
 */
export function whenNpmEnds(callback: () => void): () => void {
  if (process.env.npm_lifecycle_event === undefined) return () => {};
  const before = ancestry();
  const timer = setInterval(() => {
    if (ancestry() === before) return;
    clearInterval(timer);
    callback();
  }, POLL_INTERVAL).unref();
  return () => clearInterval(timer);
}

/** Our parent, and its parent too if ours is npm's shell. An orphan is given a new parent. */
function ancestry(): string {
  const parent = process.ppid;
  const isShell = procFile(parent, 'cmdline').split('\0')[1] === '-c';
  const grandparent = isShell ? /^PPid:\s*(\d+)/m.exec(procFile(parent, 'status'))?.[1] : '';
  return `${parent} ${grandparent}`;
}

/** Empty where there is no /proc, as on macOS, whose shell steps out of the way by itself. */
function procFile(pid: number, name: string): string {
  try {
    return readFileSync(`/proc/${pid}/${name}`, 'utf8');
  } catch {
    return '';
  }
}
