import type { Clock, Milliseconds, Timer } from '../env.ts';

/** `setTimeout` fires at once if it is asked to wait longer than this. */
const LONGEST_TIMEOUT = 2 ** 31 - 1;

function after(delay: Milliseconds, callback: () => void): Timer {
  if (!(delay > 0)) {
    const immediate = setImmediate(callback);
    return { cancel: () => clearImmediate(immediate) };
  }
  const start = performance.now();
  const wait = (left: Milliseconds): NodeJS.Timeout =>
    setTimeout(wake, Math.min(Math.ceil(left), LONGEST_TIMEOUT));
  const wake = (): void => {
    // Node counts in whole milliseconds, so it can wake us a little early.
    const left = delay - (performance.now() - start);
    if (left > 0) timeout = wait(left);
    else callback();
  };
  let timeout = wait(delay);
  return { cancel: () => clearTimeout(timeout) };
}

export const realClock: Clock = {
  now: () => performance.now(),
  wall: () => Date.now(),
  after,
  sleep: (delay) => new Promise((resolve) => void after(delay, resolve)),
};
