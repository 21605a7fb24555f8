import { type Piece, type Region, regionsIn } from './regions.ts';

export const TODO_IMPORT = "import { todo } from '#kit/todo';";

const WIDTH = 100;
const PACKAGE_IMPORT = /^import\s[^;']*'[^.'][^']*';\n/gm;

/** The text of a file with steps 1 to `stage` filled in. */
export function render(pieces: readonly Piece[], stage: number): string {
  const text = linesOf(pieces, stage).join('\n');
  const needsTodo = regionsIn(pieces).some(
    ({ step, additive }) => !additive && step.number > stage,
  );
  return needsTodo ? withTodoImport(text) : text;
}

function linesOf(pieces: readonly Piece[], stage: number): string[] {
  return pieces.flatMap((piece) => {
    if (typeof piece === 'string') return [piece];
    const { step, indent, instruction, body } = piece;
    return [
      ...comment(indent, `Step ${step.number} (${step.id}): ${instruction}`),
      ...(step.number <= stage ? linesOf(body, stage) : unfilled(piece)),
    ];
  });
}

function unfilled({ step, additive, indent, body, interim }: Region): string[] {
  const later = regionsIn(body)
    .sort((one, other) => one.step.number - other.step.number)
    .flatMap(({ step: { number, id }, instruction }) =>
      comment(indent, `Later, in step ${number} (${id}): ${instruction}`),
    );
  if (!additive) return [...later, `${indent}todo('${step.id}');`];
  if (!interim) return later;
  const extent = interim.length === 1 ? 'line is' : `${interim.length} lines are`;
  const label = `The next ${extent} a stand-in, for you to replace in step ${step.number}.`;
  return [...later, ...comment(indent, label), ...interim];
}

function comment(indent: string, text: string): string[] {
  const [first, ...words] = text.split(/\s+/);
  const lines: string[] = [];
  let line = `${indent}// ${first}`;
  for (const word of words) {
    if (line.length + 1 + word.length > WIDTH) {
      lines.push(line);
      line = `${indent}//  `;
    }
    line += ` ${word}`;
  }
  return [...lines, line];
}

/** The import goes after those of packages and before those of files, where a formatter has it. */
function withTodoImport(text: string): string {
  const last = [...text.matchAll(PACKAGE_IMPORT)].at(-1);
  const at = last ? last.index + last[0].length : (/^#!.*\n/.exec(text)?.[0].length ?? 0);
  const gap = last || text.startsWith('import ', at) ? '' : '\n';
  return `${text.slice(0, at)}${TODO_IMPORT}\n${gap}${text.slice(at)}`;
}
