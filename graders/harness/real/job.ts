import type { ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { constants } from 'node:os';
import { NotWrittenYet } from '#kit/todo';
import { launch } from '../../../tools/programs/launch.ts';

/** A program that prints without end must not use up our memory. */
const KEPT_CHARACTERS = 4_000_000;
const SHOWN_LINES = 12;
const SHOWN_WIDTH = 300;
const TODO = /The step "([^"]+)" is not written yet\./;

export interface JobOptions {
  /** The command line, for messages. */
  readonly label: string;
  readonly bundle: Promise<string>;
  readonly args: readonly string[];
  readonly folder: string;
  readonly onTodo: (error: NotWrittenYet) => void;
}

/** One process of a program, and what it has printed. */
export class Job {
  readonly label: string;
  readonly printed = { stdout: '', stderr: '', both: '' };
  /** The exit code that a shell would show, once all the output is in. */
  readonly exit: Promise<number>;
  /** Whether it has ended, and whether a signal of ours explains that. */
  state: 'running' | 'stopped' | 'died' = 'running';
  private readonly child: Promise<ChildProcess>;
  private readonly sent = new Set<NodeJS.Signals>();

  constructor({ label, bundle, args, folder, onTodo }: JobOptions) {
    this.label = label;
    this.child = bundle.then((file) => launch(file, args, folder, 'pipe'));
    this.exit = this.child.then((child) => this.follow(child, onTodo));
  }

  async signal(signal: NodeJS.Signals): Promise<void> {
    const child = await this.child;
    this.sent.add(signal);
    child.kill(signal);
  }

  /** A paragraph for a failure's message. */
  lastOutput(): string {
    const text = this.printed.both.trimEnd();
    if (text === '') return `\`${this.label}\` printed nothing.`;
    const lines = text.split('\n').slice(-SHOWN_LINES);
    const shown = lines.map((line) => `  ${line.slice(0, SHOWN_WIDTH)}`);
    return [`The last output of \`${this.label}\`:`, ...shown].join('\n');
  }

  private async follow(child: ChildProcess, onTodo: JobOptions['onTodo']): Promise<number> {
    child.stdout?.setEncoding('utf8').on('data', (text) => this.keep('stdout', text));
    let recent = '';
    child.stderr?.setEncoding('utf8').on('data', (text) => {
      this.keep('stderr', text);
      // A server survives a `todo` in a handler, so its exit would not tell us.
      recent = recent.slice(-SHOWN_WIDTH) + text;
      const step = TODO.exec(recent)?.[1];
      if (step) onTodo(new NotWrittenYet(step));
    });

    const [code, signal] = (await once(child, 'close')) as [number | null, NodeJS.Signals];
    const askedToStop = this.sent.has('SIGTERM') || this.sent.has('SIGINT');
    this.state = askedToStop || this.sent.has(signal) ? 'stopped' : 'died';
    return code ?? 128 + constants.signals[signal];
  }

  private keep(stream: 'stdout' | 'stderr', text: string): void {
    for (const name of [stream, 'both'] as const) {
      const all = this.printed[name] + text;
      this.printed[name] = all.length > 2 * KEPT_CHARACTERS ? all.slice(-KEPT_CHARACTERS) : all;
    }
  }
}
