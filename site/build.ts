import { mkdirSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { ROOT } from '../tools/course/paths.ts';
import { renderSite } from './render.ts';

const DIST = join(ROOT, 'site', 'dist');

/** Writes the site, and returns its folder. */
export async function buildSite(): Promise<string> {
  const site = await renderSite();
  const written = new Set<string>();
  for (const [path, content] of site) {
    const file = join(DIST, path);
    mkdirSync(dirname(file), { recursive: true });
    writeFileSync(file, content);
    written.add(file);
  }
  // Old files go last, so that an open browser never finds the folder empty.
  for (const entry of readdirSync(DIST, { recursive: true, withFileTypes: true })) {
    const file = join(entry.parentPath, entry.name);
    if (entry.isFile() && !written.has(file)) rmSync(file, { force: true });
  }
  return DIST;
}
