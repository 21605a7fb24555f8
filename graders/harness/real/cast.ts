import { mkdtempSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { deferred } from '#kit';
import { Unmet } from '../check.ts';
import { Job } from './job.ts';
import { type Reservation, reservePort } from './ports.ts';
import { commandLine } from './transcript.ts';

/** Gives the file to run for a program's name. */
export type Bundler = (program: string) => Promise<string>;

/** Everything that a stage holds on the machine: its processes, its ports and its folder. */
export class Cast {
  readonly folder = mkdtempSync(join(tmpdir(), 'workbook-stage-'));
  /** The first thing that a program did wrong. */
  failure: { error: unknown } | undefined;
  private readonly failed = deferred();
  private readonly bundles = new Map<string, Promise<string>>();
  private readonly jobs = new Set<Job>();
  private readonly reservations: Promise<Reservation>[] = [];
  private dismissed = false;

  constructor(private readonly bundler: Bundler) {}

  untilFailure(): Promise<void> {
    return this.failed.promise;
  }

  /** Stops a script that goes on after its stage has ended. */
  refuseIfDismissed(): void {
    if (this.dismissed) throw new Error('The stage has ended.');
  }

  async reservePort(): Promise<number> {
    this.refuseIfDismissed();
    const reservation = reservePort();
    this.reservations.push(reservation);
    return (await reservation).port;
  }

  /** Starts a program that may end by itself. */
  launch(program: string, args: readonly string[]): Job {
    this.refuseIfDismissed();
    const bundle = this.bundles.get(program) ?? this.bundler(program);
    this.bundles.set(program, bundle);
    const label = commandLine([program, ...args]);
    const job = new Job({ label, bundle, args, folder: this.folder, onTodo: this.fail });
    this.jobs.add(job);
    job.exit.then(() => this.jobs.delete(job), this.fail);
    return job;
  }

  /** Starts a program that must run until it is told to stop. */
  launchServer(program: string, args: readonly string[]): Job {
    const job = this.launch(program, args);
    job.exit.then((code) => {
      if (job.state !== 'died') return;
      const what = `\`${job.label}\` should have kept running, but it exited with code ${code}.`;
      this.fail(new Unmet(`${what}\n\n${job.lastOutput()}`));
    }, this.fail);
    return job;
  }

  /** What the programs that still run have printed last. */
  lastOutputs(): string[] {
    return [...this.jobs].map((job) => job.lastOutput());
  }

  async dismiss(): Promise<void> {
    this.dismissed = true;
    await Promise.allSettled([...this.jobs].flatMap((job) => [job.signal('SIGKILL'), job.exit]));
    await Promise.allSettled(this.reservations.map(async (held) => (await held).release()));
    await rm(this.folder, { recursive: true, force: true });
  }

  private readonly fail = (error: unknown): void => {
    this.failure ??= { error };
    this.failed.resolve();
  };
}
