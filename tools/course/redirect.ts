import { existsSync, realpathSync } from 'node:fs';
import { dirname, isAbsolute, join, relative, resolve, sep } from 'node:path';
import { ROOT } from './paths.ts';

/** For each chapter's id, the absolute folder that holds its code in one run. */
export type Sources = ReadonlyMap<string, string>;

/** A file of a chapter, whichever folder holds it. */
export interface ChapterFile {
  readonly chapter: string;
  /** Relative to the chapter's folder, with forward slashes. */
  readonly file: string;
}

export interface Import {
  readonly specifier: string;
  readonly importer: string;
}

/** Stands in for tsconfig.json, so that code means the same in a folder outside the workbook. */
export const COMPILER_SETTINGS = JSON.stringify({
  compilerOptions: { target: 'ES2023', useDefineForClassFields: true },
});

/**
 * The import to resolve in place of this one, or `undefined` if it needs no change.
 *
 * A chapter's file imports as if it lay in `starter/`, wherever it is. Any path into `starter/` or
 * `solutions/` then leads to the run's source for that chapter, so that none is loaded twice.
 */
export function redirect(
  sources: Sources,
  specifier: string,
  importer: string,
): Import | undefined {
  const origin = chapterFileAt(sources, importer);
  const home = origin ? join(ROOT, 'starter', origin.chapter, origin.file) : importer;
  if (!specifier.startsWith('.') && !isAbsolute(specifier)) {
    const isOutside = origin && partsBelow(ROOT, importer) === undefined;
    return isOutside ? { specifier, importer: join(ROOT, 'package.json') } : undefined;
  }

  const path = resolve(dirname(home), specifier);
  const [top, chapter = '', ...rest] = partsBelow(ROOT, path) ?? [];
  const folder = top === 'starter' || top === 'solutions' ? sources.get(chapter) : undefined;
  const target = folder ? join(folder, ...rest) : path;
  if (target === resolve(dirname(importer), specifier)) return undefined;
  return { specifier: target, importer };
}

/** Which chapter's file a path is, if it is in one of the run's sources. */
export function chapterFileAt(sources: Sources, path: string): ChapterFile | undefined {
  for (const [chapter, folder] of sources) {
    const parts = partsBelow(folder, path);
    if (parts) return { chapter, file: parts.join('/') };
  }
  return undefined;
}

/** Loaders name a file by its real path, and the OS temp folder is often behind a link. */
export function withoutLinks(sources: Sources): Sources {
  return new Map(
    [...sources].map(([id, folder]) => [id, existsSync(folder) ? realpathSync(folder) : folder]),
  );
}

function partsBelow(folder: string, path: string): string[] | undefined {
  if (!isAbsolute(path)) return undefined;
  const way = relative(folder, path);
  const parts = way.split(sep);
  return parts[0] === '..' || isAbsolute(way) ? undefined : parts;
}
