// The process that runs a learner's code: a vitest worker with a sentinel thread. Plain
// JavaScript, so that it starts with no loader.
import { Worker } from 'node:worker_threads';

new Worker(new URL('sentinel.js', import.meta.url), { workerData: process.argv[2] }).unref();

const { init, runBaseTests, setupEnvironment } = await import('vitest/worker');
const send = process.send?.bind(process);
/** The calls to the grader's process that await an answer. */
const asked = new Set();
let running = false;

/** While tests run, an idle channel must not hide that they wait for nothing at all. */
function holdChannel() {
  if (running && asked.size === 0) process.channel?.unref();
  else process.channel?.ref();
}

// In vitest's RPC, `t` is 'q' for a call and 's' for its answer, and `i` pairs them.
init({
  post(message) {
    if (message.t === 'q' && message.i) asked.add(message.i);
    holdChannel();
    send?.(message);
  },
  on(listener) {
    process.on('message', (/** @type {{ t?: string, i?: string }} */ message) => {
      if (message.t === 's') asked.delete(message.i);
      holdChannel();
      listener(message);
    });
  },
  setup: setupEnvironment,
  collectTests: (state, traces) => runBaseTests('collect', state, traces),
  async runTests(state, traces) {
    running = true;
    try {
      await runBaseTests('run', state, traces);
    } finally {
      running = false;
      holdChannel();
    }
  },
});
