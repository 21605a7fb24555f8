import { expect, onTestFinished, test, vi } from 'vitest';
import { type RealOptions, realEnv } from '#kit/real';

function stderrOf(options: RealOptions) {
  const write = vi.spyOn(process.stderr, 'write').mockReturnValue(true);
  onTestFinished(() => write.mockRestore());
  const { trace } = realEnv(options);
  trace.log('hello');
  trace.state('leader');
  trace.bug(new TypeError('oops'));
  return write.mock.calls.map(([text]) => String(text).replace(/^[\d-]+T[\d:.]+Z /, ''));
}

const BUG = expect.stringMatching(/^n1 failed: TypeError: oops\n\s+at /);

test('the trace goes to stderr with the time and the name', () => {
  expect(stderrOf({ name: 'n1' })).toEqual(['n1 hello\n', 'n1 is now leader\n', BUG]);
});

test('a silenced trace still reports bugs', () => {
  expect(stderrOf({ name: 'n1', log: false })).toEqual([BUG]);
});

test('a function takes the place of stderr', () => {
  const lines: string[] = [];
  expect(stderrOf({ name: 'n1', log: (line) => lines.push(line) })).toEqual([]);
  expect(lines).toHaveLength(3);
});
