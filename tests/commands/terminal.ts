import { once } from 'node:events';
import { onTestFinished, vi } from 'vitest';
import type { Scratch } from '../support/scratch.ts';

/** Node cannot open a pseudo-terminal, so the command is told that its pipes are one. */
const AS_TERMINAL = 'data:text/javascript,process.stdin.isTTY=process.stdout.isTTY=true';

/** Runs a command as it runs for a person at a keyboard. */
export function inTerminal(workbook: Scratch, ...args: string[]) {
  const child = workbook.spawn(process.execPath, [
    '--import',
    AS_TERMINAL,
    'tools/run.js',
    ...args,
  ]);
  const ended = once(child, 'close').then(([code]) => code);
  onTestFinished(async () => {
    child.kill();
    await ended;
  });

  let output = '';
  for (const stream of [child.stdout, child.stderr]) {
    stream?.setEncoding('utf8').on('data', (text) => {
      output += text;
    });
  }
  const find = (pattern: RegExp) => {
    const match = pattern.exec(output);
    if (!match) throw new Error(`Nothing matches ${pattern} in:\n${output}`);
    return match;
  };
  return {
    ended,
    output: () => output,
    shows: (pattern: RegExp) => vi.waitFor(() => find(pattern), { timeout: 200_000 }),
    answer: (line: string) => child.stdin?.end(`${line}\n`),
    interrupt: () => child.kill('SIGINT'),
  };
}
