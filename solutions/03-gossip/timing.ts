import type { Env, Milliseconds, Timer } from '#kit';

/**
 * Runs a task once in each interval, and never two at once. An interval of 0 means never. The first
 * run comes at a random moment, so that members which start together do not stay in step.
 */
export function repeat(
  env: Env,
  every: Milliseconds | (() => Milliseconds),
  task: () => unknown,
): Timer {
  const { clock } = env;
  const interval = typeof every === 'number' ? () => every : every;
  let cancelled = false;
  const run = async (): Promise<void> => {
    const due = clock.now() + interval();
    try {
      await task();
    } catch (error) {
      env.trace.bug(error);
    }
    if (!cancelled) timer = clock.after(due - clock.now(), () => void run());
  };
  let timer =
    interval() > 0 ? clock.after(env.random.between(0, interval()), () => void run()) : undefined;
  return {
    cancel() {
      cancelled = true;
      timer?.cancel();
    },
  };
}

/** Resolves true when the callback given to `start` is called, or false after the timeout. */
export function callsBackWithin(
  env: Env,
  timeout: Milliseconds,
  start: (done: () => void) => void,
): Promise<boolean> {
  return new Promise((resolve) => {
    const timer = env.clock.after(timeout, () => resolve(false));
    start(() => {
      timer.cancel();
      resolve(true);
    });
  });
}
