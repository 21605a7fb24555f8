import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { addressFlag, addressListFlag, countFlag, portFlag } from '#kit/program';
import { onStage, PROBE } from '../support/probe.ts';

test.each([
  [['bad'], 2, /^probe: That is malformed\.\n$/],
  [['declined'], 1, /^probe: Not today\.\n$/],
  [['serve', '--port=http'], 2, /'http' is invalid\. A port is a whole number/],
  [['dance'], 2, /unknown command 'dance'/],
  [['serve', '--help'], 0, /^$/],
])('probe %j exits with %i', (args, code, stderr) =>
  onStage(async (stage) => {
    expect(await stage.run('probe', args)).toMatchObject({
      code,
      stderr: expect.stringMatching(stderr),
    });
  }),
);

test('a bug names its line in the source, and no line of the kit', () =>
  onStage(async (stage) => {
    const lines = readFileSync(PROBE, 'utf8').split('\n');
    const line = lines.findIndex((text) => text.includes('A slip.')) + 1;
    const { code, stderr } = await stage.run('probe', ['bug']);
    expect(code).toBe(1);
    expect(stderr).toMatch(
      new RegExp(`^probe: TypeError: A slip\\.\\n.*probe\\.ts:${line}:.*\\n$`),
    );
  }));

test('all the output leaves before the process ends', () =>
  onStage(async (stage) => {
    expect((await stage.run('probe', ['flood'])).stdout.length).toBe(3_000_001);
  }));

test('a port in use is named in one line', () =>
  onStage(async (stage) => {
    const [port] = await stage.freePorts(1);
    await stage.start('probe', ['serve', `--port=${port}`]).waitFor(/listening/);
    expect(await stage.run('probe', ['serve', `--port=${port}`])).toMatchObject({
      code: 1,
      stderr: `probe: Cannot listen on localhost:${port}: the port is already in use.\n`,
    });
  }));

test.each(['SIGINT', 'SIGTERM'] as const)('%s lets a program say goodbye', (signal) =>
  onStage(async (stage) => {
    const server = stage.start('probe', ['serve']);
    await server.waitFor(/listening/);
    await server.kill(signal);
    expect(server.output).toContain('Goodbye.');
  }),
);

test('flag parsers take what is well formed', () => {
  expect([portFlag('0'), portFlag('65535'), countFlag('12')]).toEqual([0, 65_535, 12]);
  expect(addressFlag('[::1]:80')).toBe('[::1]:80');
  expect(addressListFlag('a:1, b:2')).toEqual(['a:1', 'b:2']);
});

test('flag parsers say what is wrong with the rest', () => {
  for (const text of ['', '-1', '1.5', '1e3', '65536'])
    expect(() => portFlag(text)).toThrow('0 to 65535');
  for (const text of ['', '-1', '9'.repeat(20)])
    expect(() => countFlag(text)).toThrow('whole number');
  expect(() => addressFlag('8000')).toThrow('host:port');
  expect(() => addressListFlag('a:1,')).toThrow('"" is not an address');
  expect(() => addressListFlag('a:1,a:1')).toThrow('a:1 is in the list twice');
});
