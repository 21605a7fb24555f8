import { join } from 'node:path';
import type { Plugin, UserConfig } from 'vite';
import type { InlineConfig } from 'vitest/node';
import { ROOT, STATE } from '../course/paths.ts';
import { COMPILER_SETTINGS, redirect, type Sources, withoutLinks } from '../course/redirect.ts';

/** How vitest runs a grader file, for `npm run grade` and for plain `npx vitest` alike. */
export const GRADER_OPTIONS = {
  runner: join(ROOT, 'graders', 'harness', 'runner.ts'),
  // The runner and the tests must share one copy of the harness.
  isolate: false,
  // A limit in real time would fail a test on a busy machine, or at a breakpoint.
  testTimeout: 0,
  hookTimeout: 0,
} as const satisfies InlineConfig;

/** The Vite settings that take each chapter from its source. */
export function viteSettings(sources: Sources): UserConfig {
  return {
    root: ROOT,
    cacheDir: join(STATE, 'cache', 'vite'),
    esbuild: { target: 'node20', tsconfigRaw: COMPILER_SETTINGS },
    plugins: [sourcesPlugin(withoutLinks(sources))],
  };
}

function sourcesPlugin(sources: Sources): Plugin {
  return {
    name: 'workbook-sources',
    enforce: 'pre',
    async resolveId(specifier, importer, options) {
      const other = importer && redirect(sources, specifier, importer);
      if (!other) return undefined;
      // A file that the source lacks must be an error, never the file of another source.
      return (await this.resolve(other.specifier, other.importer, options)) ?? other.specifier;
    },
  };
}
