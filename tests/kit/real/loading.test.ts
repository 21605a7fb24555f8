import { build } from 'esbuild';
import { expect, test } from 'vitest';
import { ROOT } from '../../../tools/course/paths.ts';

test('the real Env and programs load no fastify, and classic-level only on demand', async () => {
  const { metafile } = await build({
    entryPoints: ['kit/real/index.ts', 'kit/program/index.ts'],
    absWorkingDir: ROOT,
    outdir: 'unwritten',
    bundle: true,
    platform: 'node',
    format: 'esm',
    packages: 'external',
    metafile: true,
    write: false,
  });
  const imports = Object.values(metafile.outputs).flatMap((output) => output.imports);
  expect(imports.filter(({ path }) => /fastify|classic-level/.test(path))).toMatchObject([
    { path: 'classic-level', kind: 'dynamic-import' },
  ]);
});
