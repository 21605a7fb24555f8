import { EventEmitter } from 'node:events';
import { Writable } from 'node:stream';
import { mergeConfig } from 'vite';
import {
  BaseSequencer,
  createVitest,
  type PoolWorker,
  type TestSpecification,
  type WorkerRequest,
} from 'vitest/node';
import { ROOT } from '../course/paths.ts';
import type { Sources } from '../course/redirect.ts';
import { moduleCache } from './module-cache.ts';
import { GRADER_OPTIONS, viteSettings } from './project.ts';
import type { Worker } from './worker.ts';

/**
 * Has vitest run the files in the worker, in order, and returns when they end or the worker does.
 * Vitest compiles the code and runs the tests; the results come through the worker's journal.
 */
export async function runFiles(
  files: readonly string[],
  sources: Sources,
  worker: Worker,
): Promise<void> {
  const { exitCode } = process;
  const vitest = await createVitest(
    'test',
    {
      ...GRADER_OPTIONS,
      config: false,
      root: ROOT,
      watch: false,
      cache: false,
      // Our runner fails an empty file, in words of its own.
      passWithNoTests: true,
      reporters: [{}],
      disableConsoleIntercept: true,
      maxWorkers: 1,
      sequence: { sequencer: InOrder },
    },
    mergeConfig(mergeConfig(viteSettings(sources), moduleCache(sources)), {
      logLevel: 'silent',
      test: { pool: { name: POOL, createPoolWorker: () => new Adapter(worker) } },
    }),
    { stdout: new Writable({ write: (_chunk, _encoding, done) => done() }) },
  );
  try {
    const project = vitest.getRootProject();
    await vitest.runTestSpecifications(files.map((file) => project.createSpecification(file)));
  } finally {
    await vitest.close();
    // Vitest sets it when a test fails, but what that means is for our caller to say.
    process.exitCode = exitCode;
  }
}

class InOrder extends BaseSequencer {
  override async sort(files: TestSpecification[]): Promise<TestSpecification[]> {
    return files;
  }
}

const POOL = 'workbook';
const ANSWERS = { start: 'started', run: 'testfileFinished', stop: 'stopped' } as const;

/** Our worker as vitest sees it. Once it has ended, this answers for it so that vitest winds down. */
class Adapter extends EventEmitter implements PoolWorker {
  readonly name = POOL;
  private ended = false;
  private owed: string | undefined;

  constructor(private readonly worker: Worker) {
    super();
    worker.child.on('message', (message) => this.emit('message', message));
    void worker.exited.then(() => {
      this.ended = true;
      this.answer();
    });
  }

  send(message: WorkerRequest): void {
    if (message.type in ANSWERS) this.owed = ANSWERS[message.type as keyof typeof ANSWERS];
    if (this.ended) queueMicrotask(() => this.answer());
    else this.worker.child.send(message, () => {});
  }

  deserialize(data: unknown): unknown {
    return data;
  }

  /** The worker is started earlier, so that it loads while vitest does. */
  async start(): Promise<void> {}

  async stop(): Promise<void> {
    this.worker.kill();
    await this.worker.exited;
  }

  private answer(): void {
    if (this.owed) this.emit('message', { __vitest_worker_response__: true, type: this.owed });
  }
}
