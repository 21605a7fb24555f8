/** The two ways to wait for promises, as Node and browsers offer them. */
const runtime = globalThis as {
  process?: { nextTick?: (callback: () => void) => void };
  setImmediate?: (callback: () => void) => unknown;
};
// Taken now, because the grader replaces the globals while a learner's code runs.
const nextTick = runtime.process?.nextTick;
const { setImmediate } = runtime;
const resolved = Promise.resolve();

/** Calls back after every promise callback has run, and the real event loop has had a turn. */
export function afterTurn(callback: () => void): void {
  if (setImmediate) {
    setImmediate(callback);
    return;
  }
  const { port1, port2 } = new MessageChannel();
  port1.addEventListener('message', () => {
    port1.close();
    callback();
  });
  port1.start();
  port2.postMessage(undefined);
}

/** Calls back after every promise callback has run, including those that they queue in turn. */
export function afterPromises(callback: () => void): void {
  // Node runs a tick that a promise callback asked for only when no such callbacks are left.
  if (nextTick) void resolved.then(() => nextTick(callback));
  else afterTurn(callback);
}
