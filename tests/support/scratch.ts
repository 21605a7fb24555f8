import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, dirname, join, relative, sep } from 'node:path';
import { ROOT } from '../../tools/course/paths.ts';
import { readFiles, writeFiles } from '../../tools/starter/files.ts';
import { stageOf } from '../../tools/starter/stage.ts';

export interface Outcome {
  readonly code: number | null;
  readonly stdout: string;
  readonly stderr: string;
  /** Both streams, in the order that they arrived. */
  readonly output: string;
}

export interface ScratchOptions {
  /** The ids of the real chapters to keep. All of them, if left out; `[]` for a toy course. */
  readonly chapters?: readonly string[];
  /** Text by path, written before the starter is generated. */
  readonly files?: Readonly<Record<string, string>>;
}

type Variables = Readonly<Record<string, string | undefined>>;

const LEFT_OUT = new Set(['.git', '.workbook', 'node_modules', 'starter', 'tests', 'dist']);
/** The compiled tools are checked against their source, so sharing them only saves time. */
const LINKED = ['node_modules', '.workbook/cache/tools'];
const CHAPTER_FOLDER = /^(?:chapters|solutions|graders)\/(\d\d-[^/]+)$/;

/** What the npm, git and vitest around the tests have set, and a learner's shell would not have. */
const INHERITED =
  /^(npm_(lifecycle|package|command|config_local_prefix)|GIT_|VITEST|WORKBOOK_|(CI|TEST|NODE_ENV|FORCE_COLOR)$)/;

/** A copy of the workbook in the OS temp folder, to edit and run commands in as a learner would. */
export class Scratch {
  constructor(readonly root: string) {}

  path(file: string): string {
    return join(this.root, file);
  }

  exists(file: string): boolean {
    return fs.existsSync(this.path(file));
  }

  read(file: string): string {
    return fs.readFileSync(this.path(file), 'utf8');
  }

  write(file: string, text: string): void {
    writeFiles(this.root, new Map([[file, text]]));
  }

  /** Replaces the first occurrence, which must exist. */
  edit(file: string, from: string, to: string): void {
    const text = this.read(file);
    if (!text.includes(from)) throw new Error(`${file} does not contain: ${from}`);
    this.write(
      file,
      text.replace(from, () => to),
    );
  }

  /** Puts stage `k` of a chapter into starter/, as if the learner had written steps 1 to `k`. */
  fill(chapterId: string, k: number): void {
    const file: { steps: { id: string; title: string }[] } = JSON.parse(
      this.read(`chapters/${chapterId}/chapter.json`),
    );
    const steps = file.steps.map((step, at) => ({ ...step, number: at + 1 }));
    const reference = readFiles(this.path(`solutions/${chapterId}`));
    writeFiles(this.path(`starter/${chapterId}`), stageOf({ id: chapterId, steps }, reference, k));
  }

  /** Runs a course command without npm in between: `run('grade', '2', '--json')`. */
  run(...args: string[]): Promise<Outcome> {
    return this.exec(process.execPath, ['tools/run.js', ...args]);
  }

  /** Runs any program at the top of the workbook, to its end. */
  async exec(program: string, args: readonly string[], env: Variables = {}): Promise<Outcome> {
    const child = this.spawn(program, args, env);
    child.stdin?.end();
    const seen = { stdout: '', stderr: '', output: '' };
    for (const stream of ['stdout', 'stderr'] as const) {
      child[stream]?.setEncoding('utf8').on('data', (text: string) => {
        seen[stream] += text;
        seen.output += text;
      });
    }
    const [code] = await once(child, 'close');
    return { code, ...seen };
  }

  /** Starts a program that the test must end. */
  spawn(program: string, args: readonly string[], env: Variables = {}): ChildProcess {
    const own = Object.entries(process.env).filter(([name]) => !INHERITED.test(name));
    return spawn(program, args, {
      cwd: this.root,
      env: { ...Object.fromEntries(own), NO_COLOR: '1', ...env },
    });
  }

  remove(): void {
    fs.rmSync(this.root, { recursive: true, force: true });
  }
}

/** Makes a scratch workbook with a fresh starter/. Its path has a space and an accent on purpose. */
export async function scratchWorkbook({ chapters, files }: ScratchOptions = {}): Promise<Scratch> {
  const scratch = new Scratch(fs.realpathSync(fs.mkdtempSync(join(tmpdir(), 'wörk book-'))));
  const isCopied = (source: string): boolean => {
    const chapter = CHAPTER_FOLDER.exec(relative(ROOT, source).replaceAll(sep, '/'))?.[1];
    return chapter ? (chapters?.includes(chapter) ?? true) : basename(source) !== 'dist';
  };
  for (const name of fs.readdirSync(ROOT).filter((entry) => !LEFT_OUT.has(entry))) {
    fs.cpSync(join(ROOT, name), scratch.path(name), { recursive: true, filter: isCopied });
  }
  for (const folder of LINKED) {
    fs.mkdirSync(join(ROOT, folder), { recursive: true });
    fs.mkdirSync(dirname(scratch.path(folder)), { recursive: true });
    fs.symlinkSync(join(ROOT, folder), scratch.path(folder), 'junction');
  }
  writeFiles(scratch.root, new Map(Object.entries(files ?? {})));

  const { code, output } = await scratch.run('starter');
  if (code === 0) return scratch;
  scratch.remove();
  throw new Error(`The scratch workbook has no starter:\n${output}`);
}
