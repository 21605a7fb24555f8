import { inspect } from 'node:util';
import { NotWrittenYet } from '../todo.ts';

const FRAME = /^\s+at /;
/** A frame in Node, a package or the kit, where the reader has nothing to mend. */
const GIVEN =
  /[( ]node:|\(<anonymous>\)|[\\/]node_modules[\\/]|[\\/]kit[\\/](\w+[\\/])?[\w-]+\.ts:/;

/** An error that only a bug explains, with the places in chapter code that it came through. */
export function describeBug(error: unknown): string {
  if (!(error instanceof Error)) return inspect(error);
  const frames = (error.stack ?? '').split('\n').filter((line) => FRAME.test(line));
  const own = frames.filter((frame) => !GIVEN.test(frame));
  if (error instanceof NotWrittenYet) return [error.message, ...own.slice(0, 1)].join('\n');
  return [String(error), ...(own.length > 0 ? own : frames)].join('\n');
}
