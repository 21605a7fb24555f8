import { setTimeout as sleep } from 'node:timers/promises';
import type { Milliseconds } from '#kit';
import { Unmet } from '../check.ts';
import { type Bundler, Cast } from './cast.ts';
import { type Answer, curlLine, request } from './http.ts';
import type { Job } from './job.ts';
import { Transcript } from './transcript.ts';

/** Long enough for a very busy machine. A run that goes well never waits this long. */
const PATIENCE = 45_000;
/** The whole script may take as long as this many waits. */
const WAITS_PER_SCRIPT = 10;
const POLL_INTERVAL = 25;

export interface StageOptions {
  readonly bundle: Bundler;
  /** Sees each line of the transcript as it is written. */
  readonly onLine?: (line: string) => void;
  /** How long any one wait may take. */
  readonly patience?: Milliseconds;
}

/** A program in the background. The stage fails if it ends before it is killed. */
export interface Running {
  /** Its stdout and stderr so far. */
  readonly output: string;
  /** Sends SIGKILL or another signal, and waits for the end unless it is SIGSTOP or SIGCONT. */
  kill(signal?: NodeJS.Signals): Promise<void>;
  /** Waits until its output, from the start, holds a match. */
  waitFor(pattern: RegExp): Promise<RegExpExecArray>;
}

export interface Finished {
  readonly code: number;
  readonly stdout: string;
  readonly stderr: string;
}

/** Runs real programs for a demo or a test, and writes down what a person at a shell would see. */
export class Stage {
  private readonly cast: Cast;
  private readonly record: Transcript;
  private readonly patience: Milliseconds;
  private shownJobs = 0;

  private constructor({ bundle, onLine, patience = PATIENCE }: StageOptions) {
    this.cast = new Cast(bundle);
    this.record = new Transcript(onLine);
    this.patience = patience;
  }

  /** Plays a script on a new stage, and leaves no process, port or file behind. */
  static async play(options: StageOptions, script: (stage: Stage) => Promise<void>): Promise<void> {
    const stage = new Stage(options);
    const { cast, record, patience } = stage;
    const ending = (async () => Promise.race([script(stage), cast.untilFailure()]))();
    const [outcome] = await Promise.allSettled([
      stage.within('the script to end', ending, WAITS_PER_SCRIPT * patience),
    ]);
    await cast.dismiss();
    record.close();
    // A program's death explains a lost request better than the request does.
    if (cast.failure) throw cast.failure.error;
    if (outcome.status === 'rejected') throw outcome.reason;
  }

  get transcript(): string {
    return this.record.text;
  }

  /** The working folder of every program. */
  get folder(): string {
    return this.cast.folder;
  }

  /** Ports in rising order, which stay ours until the stage ends, across restarts too. */
  async freePorts(count: number): Promise<number[]> {
    const ports = await Promise.all(Array.from({ length: count }, () => this.cast.reservePort()));
    return ports.sort((a, b) => a - b);
  }

  /** Starts a program in the background. Use `waitFor` or `until` to learn when it is ready. */
  start(program: string, args: readonly string[] = []): Running {
    const job = this.cast.launchServer(program, args);
    const name = this.record.showing ? `%${++this.shownJobs}` : `%${program}`;
    this.record.show(`$ ${job.label} &`);
    return {
      get output() {
        return job.printed.both;
      },
      kill: (signal = 'SIGKILL') => this.kill(job, name, signal),
      waitFor: (pattern) => this.waitFor(job, pattern),
    };
  }

  /** Runs a program to its end. A failing exit code is for the script to judge. */
  async run(program: string, args: readonly string[] = []): Promise<Finished> {
    const job = this.cast.launch(program, args);
    const code = await this.within(`\`${job.label}\` to end`, job.exit);
    const { stdout, stderr, both } = job.printed;
    this.record.show(`$ ${job.label}\n${both}`);
    return { code, stdout, stderr };
  }

  /** Makes an HTTP request. Any status is an answer; no answer is an `Unmet`. */
  async curl(method: string, url: string, body?: string): Promise<Answer> {
    this.cast.refuseIfDismissed();
    const answer = await request(method, url, body, this.patience);
    this.record.show(`$ ${curlLine(method, url, body)}\n${answer.text}`);
    return answer;
  }

  /**
   * Polls quietly until the probe gives a value. An `Unmet` from the probe, such as a refused
   * `curl`, means "not yet". `what` completes "Waited for", as in "a leader to be elected".
   */
  async until<T>(
    what: string,
    probe: () => T | undefined | false | Promise<T | undefined | false>,
  ): Promise<T> {
    const deadline = performance.now() + this.patience;
    const lastTry: string[] = [];
    for (let late = false; !late; await sleep(POLL_INTERVAL)) {
      this.cast.refuseIfDismissed();
      late = performance.now() > deadline;
      lastTry.length = 0;
      try {
        const value = await this.within(what, (async () => this.quietly(probe))());
        if (value !== undefined && value !== false) return value;
      } catch (error) {
        if (!(error instanceof Unmet)) throw error;
        late ||= performance.now() > deadline;
        lastTry.push(`The last try: ${error.message.split('\n\n')[0]}`);
      }
    }
    throw this.gaveUp(what, this.patience, lastTry);
  }

  /** Adds narration to the transcript. */
  say(text: string): void {
    this.record.show(text, '# ');
  }

  /** Keeps what the action does out of the transcript. */
  quietly<T>(action: () => T): T {
    return this.record.quietly(action);
  }

  private async kill(job: Job, name: string, signal: NodeJS.Signals): Promise<void> {
    this.record.show(`$ kill -${signal === 'SIGKILL' ? 9 : signal.slice(3)} ${name}`);
    await job.signal(signal);
    if (signal === 'SIGSTOP' || signal === 'SIGCONT') return;
    await this.within(`\`${job.label}\` to end after ${signal}`, job.exit);
  }

  private async waitFor(job: Job, pattern: RegExp): Promise<RegExpExecArray> {
    const what = `\`${job.label}\` to print ${pattern}`;
    // A copy each time, since a global pattern remembers where it last matched.
    const find = (): RegExpExecArray | null => new RegExp(pattern).exec(job.printed.both);
    await this.until(what, () => find() !== null || job.state !== 'running');
    const match = find();
    if (!match) throw new Unmet(`Waited for ${what}, but it ended.\n\n${job.lastOutput()}`);
    return match;
  }

  private within<T>(what: string, work: Promise<T>, limit = this.patience): Promise<T> {
    return new Promise((resolve, reject) => {
      const timer = setTimeout(() => reject(this.gaveUp(what, limit)), limit);
      work.finally(() => clearTimeout(timer)).then(resolve, reject);
    });
  }

  private gaveUp(what: string, limit: Milliseconds, details: readonly string[] = []): Unmet {
    const paragraphs = [`Waited ${limit / 1000} s for ${what}.`, ...details];
    return new Unmet([...paragraphs, ...this.cast.lastOutputs()].join('\n\n'));
  }
}
