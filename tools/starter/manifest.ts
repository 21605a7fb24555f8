import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import * as v from 'valibot';
import type { Chapter } from '../course/chapters.ts';
import { ROOT } from '../course/paths.ts';
import type { Files } from './files.ts';

/**
 * The hash of each file as it was last generated, which tells a file that is out of date from one
 * that a learner has edited. It is committed with the starter, so that every clone knows too.
 */
export type Manifest = ReadonlyMap<string, string>;

const ManifestFile = v.pipe(
  v.string(),
  v.parseJson(),
  v.object({ version: v.literal(1), files: v.record(v.string(), v.string()) }),
);

/** Relative to the top of the workbook. */
export function manifestPath(chapter: Chapter): string {
  return `starter/.generated/${chapter.id}.json`;
}

export function manifestOf(files: Files): Manifest {
  const hash = (text: string): string => createHash('sha256').update(text).digest('hex');
  return new Map([...files].map(([path, text]) => [path, hash(text)]));
}

/** One that is lost or damaged vouches for no file, so nothing is overwritten on its word. */
export function readManifest(chapter: Chapter): Manifest {
  const file = join(ROOT, manifestPath(chapter));
  const parsed = v.safeParse(ManifestFile, existsSync(file) && readFileSync(file, 'utf8'));
  return new Map(parsed.success ? Object.entries(parsed.output.files) : []);
}

export function writeManifest(chapter: Chapter, manifest: Manifest): void {
  const file = join(ROOT, manifestPath(chapter));
  const contents = { version: 1, files: Object.fromEntries(manifest) };
  mkdirSync(dirname(file), { recursive: true });
  writeFileSync(file, `${JSON.stringify(contents, null, 2)}\n`);
}
