import { inspect } from 'node:util';
import { Flood, NeverSettled } from '#kit/sim';
import { NotWrittenYet } from '#kit/todo';
import { Violation } from '../judges/violation.ts';
import { Unmet } from './check.ts';
import { Misuse } from './guards.ts';
import type { Finding } from './journal.ts';
import { placesIn } from './places.ts';

/** An error, or the plain copy that vitest keeps of one from a hook. */
interface Thrown {
  readonly name?: string;
  readonly message: string;
  readonly stack?: string;
  readonly cause?: unknown;
  readonly expected?: unknown;
  readonly actual?: unknown;
}

const COMPILER_ERROR = /^Transform failed.*\n.*?:\d+:\d+: ERROR: (.*)/;
const LONGEST_VALUE = 300;

/** Puts whatever was thrown into words for a learner. */
export function findingOf(error: unknown): Finding {
  if (!isThrown(error)) {
    return { kind: 'error', message: `${show(error)} was thrown.`, places: [] };
  }
  const { name, message } = error;
  // A verdict may be reached inside a node's call, but that line is seldom the one at fault.
  if (error instanceof Violation) {
    return { kind: 'check', message, places: [], owner: error.chapter };
  }
  if (error instanceof Unmet) return { kind: 'check', message, places: [] };
  // `resolves` and fast-check wrap what the learner's code threw.
  if (isThrown(error.cause) && !isFromChapter(error) && isFromChapter(error.cause)) {
    return findingOf(error.cause);
  }
  if (name === 'AssertionError' && !isThrownByChapter(error)) {
    return { kind: 'check', message: comparison(error), places: [] };
  }

  const places = placesIn(`${message}\n${error.stack}`);
  const syntax = COMPILER_ERROR.exec(message)?.[1];
  if (syntax) return { kind: 'misuse', message: `Syntax error: ${syntax}`, places };
  if (error instanceof NotWrittenYet) return { kind: 'unwritten', message, places };
  if (error instanceof Misuse) return { kind: 'misuse', message, places };
  if (error instanceof NeverSettled) {
    return { kind: 'error', message: `A promise never settled. ${message}`, places };
  }
  if (error instanceof Flood) {
    const advice = 'Look for a message that is sent again at once, or a timer with no delay.';
    return { kind: 'error', message: `A flood: ${message}\n${advice}`, places };
  }
  return { kind: 'error', message: wordsOf(error), places };
}

function isThrown(value: unknown): value is Thrown {
  return typeof (value as Thrown | null | undefined)?.message === 'string';
}

function isFromChapter({ stack = '' }: Thrown): boolean {
  return placesIn(stack).length > 0;
}

function isThrownByChapter({ stack = '' }: Thrown): boolean {
  return placesIn(/^\s+at .*/m.exec(stack)?.[0] ?? '').length > 0;
}

function wordsOf({ name = 'Error', message, cause }: Thrown): string {
  // Vite renames imports, and the engine quotes the renamed code.
  const words = `${name}: ${message}`.replace(
    /\(0 , __vite_ssr_import_\d+__\.([\w$]+)\)|__vite_ssr_import_\d+__\./g,
    '$1',
  );
  if (!isThrown(cause) || message.includes(cause.message)) return words;
  return `${words}\nBecause: ${cause.message}`;
}

function comparison({ message, expected, actual }: Thrown): string {
  const claim = message.replace(' // Object.is equality', '');
  if (expected === undefined || show(expected) === show(actual)) return claim;
  // The values are shown below, so of "the test's own words: expected 1 to be 2" the words will do.
  const words = /^(.+?): expected /.exec(claim)?.[1];
  const heading = words ? `Checked   ${words}` : claim;
  if (words && typeof expected === 'boolean')
    return `${heading}\nYour code gave ${show(actual)} there.`;
  return `${heading}\nExpected  ${show(expected)}\nReceived  ${show(actual)}`;
}

function show(value: unknown): string {
  const text = inspect(value, { depth: 4, breakLength: Number.POSITIVE_INFINITY, compact: true });
  return text.length > LONGEST_VALUE ? `${text.slice(0, LONGEST_VALUE)}…` : text;
}
