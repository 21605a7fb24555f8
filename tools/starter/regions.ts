import type { Step } from '../course/chapters.ts';
import { Refusal } from '../course/errors.ts';

/** One step's work in one place. docs/writing-a-chapter.md gives the syntax. */
export interface Region {
  readonly step: Step;
  /** Written `+step`: the code around it runs without it, so it leaves no `todo`. */
  readonly additive: boolean;
  readonly indent: string;
  readonly line: number;
  instruction: string;
  readonly body: Piece[];
  /** The code that stands in until the step is done, no longer commented out. */
  interim?: string[];
}

/** A line of code, or a region. */
export type Piece = string | Region;

const MARKER = /\/\/\s*#\s*(region|interim|end\s*region)\b/i;
const OPENING = /^(\s*)\/\/ #region (\+?)([\w-]+): +(\S.*)$/;
const CONTINUATION = /^\s*\/\/ {3}\s*(\S.*)$/;

class Parser {
  private readonly top: Piece[] = [];
  private readonly open: Region[] = [];
  private line = 0;

  constructor(
    private readonly file: string,
    private readonly steps: readonly Step[],
  ) {}

  parse(text: string): Piece[] {
    for (const line of text.split('\n')) {
      this.line++;
      if (line.trim() === '// #endregion') this.endRegion();
      else if (line.trim() === '// #interim') this.beginInterim();
      else if (MARKER.test(line)) this.beginRegion(line);
      else this.addLine(line);
    }
    const unclosed = this.open.at(-1);
    if (unclosed) this.fail('This region has no "// #endregion".', unclosed.line);
    return this.top;
  }

  private beginRegion(line: string): void {
    const [, indent = '', plus, id, instruction] = OPENING.exec(line.trimEnd()) ?? [];
    if (!instruction) {
      this.fail(
        'A marker has a line to itself, and is "// #region STEP: INSTRUCTION", "// #interim" or "// #endregion".',
      );
    }
    const step = this.steps.find((candidate) => candidate.id === id);
    if (!step) this.fail(`chapter.json has no step "${id}".`);

    const additive = plus === '+';
    const outer = this.open.at(-1);
    if (outer?.interim) this.fail('Interim code cannot hold a region.');
    if (outer && !(additive && step.number > outer.step.number)) {
      this.fail(
        `A region inside the one on line ${outer.line} must be a "+" region of a step after "${outer.step.id}".`,
      );
    }
    const region: Region = { step, additive, indent, line: this.line, instruction, body: [] };
    (outer?.body ?? this.top).push(region);
    this.open.push(region);
  }

  private beginInterim(): void {
    const region = this.open.at(-1);
    if (!region?.additive) this.fail('"#interim" belongs directly inside a "+" region.');
    if (region.interim) this.fail('This region already has an "#interim".');
    region.interim = [];
  }

  private endRegion(): void {
    const region = this.open.pop();
    if (!region) this.fail('This "#endregion" has no "#region".');
    if (region.interim?.length === 0) this.fail('The interim code is empty.');
    if (!region.interim && region.body.length === 0) this.fail('The region is empty.', region.line);
  }

  private addLine(line: string): void {
    const region = this.open.at(-1);
    const continued = CONTINUATION.exec(line.trimEnd())?.[1];
    if (!region) this.top.push(line);
    else if (region.interim) region.interim.push(this.uncomment(line));
    else if (continued && region.body.length === 0) region.instruction += ` ${continued}`;
    else region.body.push(line);
  }

  private uncomment(line: string): string {
    if (!/^\s*(\/\/|$)/.test(line)) this.fail('Interim code must be commented out.');
    return line.replace(/\/\/ ?/, '').trimEnd();
  }

  private fail(problem: string, line = this.line): never {
    throw new Refusal(`${this.file}:${line}: ${problem}`);
  }
}

/** Splits a file of the reference at its markers. `file` names it in errors. */
export function parseRegions(file: string, text: string, steps: readonly Step[]): Piece[] {
  return new Parser(file, steps).parse(text);
}

/** Every region, nested ones included, in the order of the file. */
export function regionsIn(pieces: readonly Piece[]): Region[] {
  return pieces.flatMap((piece) =>
    typeof piece === 'string' ? [] : [piece, ...regionsIn(piece.body)],
  );
}
