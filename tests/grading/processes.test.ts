import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { type AddressInfo, createServer, type Socket } from 'node:net';
import { createInterface } from 'node:readline';
import { expect, onTestFinished, test, vi } from 'vitest';
import { useToyCourse } from './toy-course.ts';

const course = useToyCourse();

function startGrading(...args: string[]) {
  const child = course().spawn(process.execPath, ['tools/run.js', 'grade', ...args]);
  onTestFinished(() => void child.kill('SIGKILL'));
  return child;
}

/**
 * Makes step 1 start a program, and then do `next`. The program holds a connection to us for as
 * long as it lives, and tells us its temp folder.
 */
async function plantProgram(next: string) {
  const server = createServer().listen(0, '127.0.0.1');
  onTestFinished(() => void server.close());
  await once(server, 'listening');
  const program = `
    const socket = net.connect(${(server.address() as AddressInfo).port}, '127.0.0.1');
    socket.write(os.tmpdir(), () => console.log('up'));`;
  course().write(
    'graders/01-sums/01-add.test.ts',
    `import { spawn } from 'node:child_process';
    import { once } from 'node:events';
    import { test } from 'vitest';
    import { add } from '../../starter/01-sums/index.ts';
    test('a program runs', async () => {
      await once(spawn(process.execPath, ['-e', ${JSON.stringify(program)}]).stdout, 'data');
      add(1, 2);
    });`,
  );
  course().writeAdd(next);

  return async () => {
    const [socket] = (await once(server, 'connection')) as [Socket];
    onTestFinished(() => void socket.destroy());
    const ended = new Promise((resolve) => socket.on('error', () => {}).on('close', resolve));
    return { ended, tempFolder: String(await once(socket, 'data')) };
  };
}

test('a program that a failed test started ends with the run', async () => {
  const started = await plantProgram("throw new Error('no');");
  const exited = once(startGrading('1'), 'exit');
  const { ended, tempFolder } = await started();
  expect(await exited).toEqual([1, null]);
  await ended;
  expect(existsSync(tempFolder)).toBe(false);
});

test.each(['SIGINT', 'SIGKILL'] as const)(
  'a stuck worker and its program end when the grader gets %s',
  async (signal) => {
    // This blocks without using the processor, so the watchdog will not be what ends it.
    const started = await plantProgram(
      'Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0);',
    );
    const grader = startGrading('1');
    const { ended, tempFolder } = await started();
    const exited = once(grader, 'exit');
    grader.kill(signal);
    expect((await exited)[0]).not.toBe(0);
    await ended;
    await vi.waitFor(() => expect(existsSync(tempFolder)).toBe(false), { timeout: 60_000 });
  },
);

test('watching grades again after each save', async () => {
  const { stdout } = startGrading('1', '--step', '1', '--watch', '--json');
  const lines = createInterface(stdout as NodeJS.ReadableStream)[Symbol.asyncIterator]();
  const nextStatus = async () => JSON.parse((await lines.next()).value).steps[0].status;

  expect(await nextStatus()).toBe('todo');
  course().writeAdd('return a + b;');
  expect(await nextStatus()).toBe('passed');
  course().writeAdd('return a +;');
  expect(await nextStatus()).toBe('failed');
});
