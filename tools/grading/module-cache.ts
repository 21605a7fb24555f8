import { accessSync, constants, mkdirSync } from 'node:fs';
import { join, normalize, sep } from 'node:path';
import type { ViteUserConfig } from 'vitest/config';
import { ROOT, STATE } from '../course/paths.ts';

const FOLDER = join(STATE, 'cache', 'modules');

/** These import no chapter, so they compile to the same code whatever the run's sources are. */
const CACHED = ['kit', 'tools', 'graders/harness', 'graders/judges'].map((path) =>
  join(ROOT, path, sep),
);

/** Settings that keep the compiled kit and harness between runs. They are most of a run's files. */
export function moduleCache(): ViteUserConfig {
  if (!isWritable()) return {};
  return {
    test: { experimental: { fsModuleCache: true, fsModuleCachePath: FOLDER } },
    plugins: [
      {
        name: 'workbook-module-cache',
        configureVitest({ experimental_defineCacheKeyGenerator: defineKey }): void {
          defineKey(({ id }) => CACHED.some((folder) => normalize(id).startsWith(folder)) && '');
        },
      },
    ],
  };
}

function isWritable(): boolean {
  try {
    mkdirSync(FOLDER, { recursive: true });
    accessSync(FOLDER, constants.W_OK);
    return true;
  } catch {
    return false;
  }
}
