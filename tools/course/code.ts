import { createHash } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { join, sep } from 'node:path';
import { ROOT } from './paths.ts';

export function starterFolder(chapterId: string): string {
  return join(ROOT, 'starter', chapterId);
}

export function referenceFolder(chapterId: string): string {
  return join(ROOT, 'solutions', chapterId);
}

/** Leaves out what editors drop beside the code, such as `.#log.ts` and `log.ts~`. */
const CODE_FILE = /(^|\/)[^./][^/]*\.([cm]?[jt]s|json)$/;

/** The code in a folder by relative path, with LF line ends. A missing folder has none. */
export function readCode(folder: string): Map<string, string> {
  const names = ifPresent(() => readdirSync(folder, { recursive: true, encoding: 'utf8' })) ?? [];
  const code = new Map<string, string>();
  for (const name of names.map((native) => native.replaceAll(sep, '/')).sort()) {
    if (!CODE_FILE.test(name)) continue;
    const text = ifPresent(() => readFileSync(join(folder, name), 'utf8'));
    if (text !== undefined) code.set(name, text.replaceAll('\r\n', '\n'));
  }
  return code;
}

/** A short text that changes whenever the learner's code for the chapter does. */
export function fingerprint(chapterId: string): string {
  const code = JSON.stringify([...readCode(starterFolder(chapterId))]);
  return createHash('sha256').update(code).digest('hex').slice(0, 16);
}

/** An editor that saves by renaming makes a file vanish for a moment. */
function ifPresent<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    if (code === 'ENOENT' || code === 'EISDIR') return undefined;
    throw error;
  }
}
