import { existsSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

/** Text by path. Paths are relative and use `/`; lines end in LF. */
export type Files = ReadonlyMap<string, string>;

/** Tells a chapter's files from what editors and file managers leave beside them. */
export function isSource(path: string): boolean {
  return !/(^|\/)[.#]|~$/.test(path);
}

export function withLf(text: string): string {
  return text.replaceAll('\r\n', '\n');
}

function pathsIn(folder: string): string[] {
  return readdirSync(folder)
    .filter(isSource)
    .sort()
    .flatMap((name) => {
      const entry = statSync(join(folder, name), { throwIfNoEntry: false });
      if (entry?.isFile()) return [name];
      if (!entry?.isDirectory()) return [];
      return pathsIn(join(folder, name)).map((path) => `${name}/${path}`);
    });
}

/** Everything under the folder. One that is missing counts as empty. */
export function readFiles(folder: string): Map<string, string> {
  const paths = existsSync(folder) ? pathsIn(folder) : [];
  return new Map(paths.map((path) => [path, withLf(readFileSync(join(folder, path), 'utf8'))]));
}

export function writeFiles(folder: string, files: Files): void {
  for (const [path, text] of files) {
    const file = join(folder, path);
    mkdirSync(dirname(file), { recursive: true });
    writeFileSync(file, text);
  }
}

/** The paths whose text differs, or that only one side has. */
export function differingPaths(one: Files, other: Files): string[] {
  const paths = new Set([...one.keys(), ...other.keys()]);
  return [...paths].filter((path) => one.get(path) !== other.get(path)).sort();
}
