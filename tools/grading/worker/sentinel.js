// A thread that still runs when the learner's code has taken over the worker's main thread.
import { rmSync } from 'node:fs';
import { Session } from 'node:inspector';
import { Socket } from 'node:net';
import { workerData as tempFolder } from 'node:worker_threads';

const LIFELINE_FD = 4;

const lifeline = new Socket({ fd: LIFELINE_FD, readable: true });
/** @type {Session | undefined} */
let session;

// Any byte asks for a sample. The inspector can interrupt even an endless loop to take one.
lifeline.on('data', () => {
  if (!session) {
    session = new Session();
    session.connectToMainThread();
  }
  session.post('Runtime.evaluate', { expression: 'globalThis.workbookTakeSample?.()' });
});

// The line closes when the grader is gone, however it went.
lifeline.on('error', () => {});
lifeline.on('close', () => {
  try {
    rmSync(tempFolder, { recursive: true, force: true });
  } finally {
    process.kill(process.platform === 'win32' ? process.pid : -process.pid, 'SIGKILL');
  }
});
