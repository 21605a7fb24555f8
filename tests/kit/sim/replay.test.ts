import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { build } from 'esbuild';
import { expect, test } from 'vitest';
import { ROOT } from '../../../tools/course/paths.ts';
import { stormyTrace } from '../../support/stormy-run.ts';

test('the same seed gives the same trace, byte for byte', async () => {
  for (let seed = 1; seed <= 5; seed++) {
    const trace = await stormyTrace(seed);
    expect(trace.split('\n').length).toBeGreaterThan(2000);
    expect(await stormyTrace(seed)).toBe(trace);
  }
});

test('a different seed gives a different trace', async () => {
  expect(await stormyTrace(1)).not.toBe(await stormyTrace(2));
});

test('runs that share a process do not disturb each other', async () => {
  const together = await Promise.all([stormyTrace(1), stormyTrace(2)]);
  expect(together).toEqual([await stormyTrace(1), await stormyTrace(2)]);
});

test('another process gives the same trace', async () => {
  const script = `
    import { stormyTrace } from './tests/support/stormy-run.ts';
    process.stdout.write(await stormyTrace(7));`;
  const args = ['--import', 'tsx', '--input-type=module', '--eval', script];
  const options = { cwd: ROOT, maxBuffer: Infinity };
  const { stdout } = await promisify(execFile)(process.execPath, args, options);
  expect(stdout).toBe(await stormyTrace(7));
});

test("a browser's bundle gives the same trace with none of Node's globals", async () => {
  const { outputFiles } = await build({
    entryPoints: [join(ROOT, 'tests', 'support', 'stormy-run.ts')],
    bundle: true,
    globalName: 'bundle',
    write: false,
  });
  const run = new Function('globalThis', `${outputFiles[0]?.text}; return bundle.stormyTrace(7);`);
  expect(await run({})).toBe(await stormyTrace(7));
});
