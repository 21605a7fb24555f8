import { dirname, join } from 'node:path';
import type { Plugin } from 'esbuild';
import { COMPILER_SETTINGS, redirect, type Sources, withoutLinks } from './redirect.ts';

const REDIRECTED = Symbol('redirected');

/** Makes esbuild take each chapter from its source. */
export function sourcesPlugin(sources: Sources): Plugin {
  const real = withoutLinks(sources);
  return {
    name: 'workbook-sources',
    setup(build): void {
      if (!build.initialOptions.tsconfig) build.initialOptions.tsconfigRaw ??= COMPILER_SETTINGS;
      build.onResolve({ filter: /./ }, ({ path, importer, resolveDir, kind, pluginData }) => {
        if (pluginData === REDIRECTED) return undefined;
        // An entry point and a generated module have a folder to resolve from, but no file.
        const from = dirname(importer) === resolveDir ? importer : join(resolveDir, 'entry');
        const other = redirect(real, path, from);
        if (!other) return undefined;
        return build.resolve(other.specifier, {
          importer: other.importer,
          resolveDir: dirname(other.importer),
          kind,
          pluginData: REDIRECTED,
        });
      });
    },
  };
}
