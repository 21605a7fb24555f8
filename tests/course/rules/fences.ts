import type { Read } from './files.ts';
import { type Fence, fencesIn } from './markdown.ts';

const DEMO = 'console demo';

/** The fenced blocks that break the rules in docs/writing-a-chapter.md, but for the demo's. */
export function fenceProblems(markdown: string, read: Read): string[] {
  return fencesIn(markdown).flatMap((fence) => {
    const problem = problemOf(fence, read);
    return problem ? `line ${fence.line}: ${problem}` : [];
  });
}

function problemOf({ info, lines }: Fence, read: Read): string | undefined {
  if (info === 'text' || info === DEMO) return undefined;
  if (info === 'sh') return scriptProblem(lines, read);
  const file = /^ts from=(\S+)$/.exec(info)?.[1];
  if (file) return quoteProblem(lines, file, read(file));
  return `a fence is "ts from=FILE", "${DEMO}", "sh" or "text", and not "${info}"`;
}

function scriptProblem(lines: readonly string[], read: Read): string | undefined {
  const { scripts } = JSON.parse(read('package.json') ?? '');
  const names = [...lines.join('\n').matchAll(/\bnpm run (?:-\S+ )*([\w:-]+)/g)];
  const unknown = names.find(([, name]) => !Object.hasOwn(scripts, name));
  return unknown && `there is no script "${unknown[1]}"`;
}

function quoteProblem(quote: readonly string[], file: string, text?: string): string | undefined {
  if (text === undefined) return `there is no file ${file}`;
  const lines = text.split('\n').map((line) => line.trim());
  const starts = [...lines.keys()].filter((start) =>
    quote.every((line, at) => line.trim() === lines[start + at]),
  );
  if (starts.length === 0) return `these are not consecutive lines of ${file}`;

  let depth = 0;
  const inRegion = lines.map((line) => {
    if (line.startsWith('// #region')) depth++;
    return (line.startsWith('// #endregion') ? depth-- : depth) > 0;
  });
  const isGiven = (start: number) => !inRegion.slice(start, start + quote.length).includes(true);
  return starts.some(isGiven) ? undefined : `this gives away a region of ${file}`;
}

/** The first line of each `console demo` block that the demo does not print in that order. */
export function demoProblems(markdown: string, transcript: string): string[] {
  const printed = transcript.split('\n').map(withoutNumbers);
  return demoFences(markdown).flatMap(({ lines, line }) => {
    let next = 0;
    const missing = lines.filter(withoutNumbers).find((quoted) => {
      next = printed.indexOf(withoutNumbers(quoted), next) + 1;
      return next === 0;
    });
    return missing ? `line ${line}: the demo does not go on to print: ${missing}` : [];
  });
}

export function demoFences(markdown: string): Fence[] {
  return fencesIn(markdown).filter(({ info }) => info === DEMO);
}

/** A number's width moves the columns of a table, so runs of spaces count as one. */
function withoutNumbers(line: string): string {
  return line
    .trim()
    .replace(/\d+(\.\d+)?/g, '0')
    .replace(/\s+/g, ' ');
}
