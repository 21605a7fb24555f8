// Loaded ahead of every program that we start, to end it when its parent dies, even by SIGKILL.
// The parent holds the other end of a pipe, which the system closes however the parent ends. A
// thread of its own watches the pipe, because the program may be stuck in a loop.
import { Socket } from 'node:net';
import { isMainThread, Worker } from 'node:worker_threads';

const LIFELINE_FD = 3;

if (isMainThread) {
  new Worker(new URL(import.meta.url), { execArgv: [] }).unref();
} else {
  const die = () => process.kill(process.pid, 'SIGKILL');
  new Socket({ fd: LIFELINE_FD, writable: false }).on('error', die).on('end', die).resume();
}
