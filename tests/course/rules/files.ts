import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from '../../../tools/course/paths.ts';

/** A file's text by its path from the top of the workbook, or nothing if there is no such file. */
export type Read = (path: string) => string | undefined;

const NOT_OURS = new Set(['.git', '.workbook', 'node_modules', 'dist']);

export const read: Read = (path) =>
  statSync(join(ROOT, path), { throwIfNoEntry: false })?.isFile()
    ? readFileSync(join(ROOT, path), 'utf8').replaceAll('\r\n', '\n')
    : undefined;

export function exists(path: string): boolean {
  return !path.startsWith('..') && existsSync(join(ROOT, path));
}

export function filesUnder(folder: string, ending: string): string[] {
  if (!exists(folder)) return [];
  return readdirSync(join(ROOT, folder), { withFileTypes: true }).flatMap((entry) => {
    const path = folder ? `${folder}/${entry.name}` : entry.name;
    if (NOT_OURS.has(entry.name)) return [];
    if (entry.isDirectory()) return filesUnder(path, ending);
    return path.endsWith(ending) ? [path] : [];
  });
}
