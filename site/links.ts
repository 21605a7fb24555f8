import { existsSync, statSync } from 'node:fs';
import { join, posix } from 'node:path';
import { ROOT } from '../tools/course/paths.ts';

const IMAGE = /\.(svg|png|jpe?g|gif|webp)$/i;
/** Has a scheme, or starts from a host or its top. */
const ABSOLUTE = /^([a-z][a-z\d+.-]*:|\/)/i;

export function isImage(file: string): boolean {
  return IMAGE.test(file);
}

/** Where a file of the workbook appears in the site. The site's folders mirror the workbook's. */
export function sitePathOf(file: string): string {
  if (isImage(file)) return file;
  if (file === 'README.md') return 'about.html';
  return file
    .replace(/(^|\/)README\.md$/, '$1index')
    .replace(/\.md$/, '')
    .concat('.html');
}

/** The URL of one path of the site, as seen from another. */
export function hrefBetween(from: string, to: string): string {
  const path = posix.relative(posix.dirname(`/${from}`), `/${to}`);
  return path.split('/').map(encodeURIComponent).join('/');
}

/** The path and fragment that a relative URL in the file `from` names. Absolute ones give nothing. */
export function resolveLink(
  from: string,
  url: string,
): { path: string; fragment: string } | undefined {
  if (ABSOLUTE.test(url)) return undefined;
  const [, path = '', fragment = ''] = /^([^#?]*)[^#]*#?(.*)$/s.exec(url) ?? [];
  return { path: path ? posix.join(posix.dirname(from), decodePath(path)) : from, fragment };
}

/** A stray `%` stands for itself. */
export function decodePath(path: string): string {
  try {
    return decodeURIComponent(path);
  } catch {
    return path;
  }
}

/** The workbook's file at this path, or a folder's README, as a git host would show it. */
export function shownFile(path: string): string | undefined {
  if (path.startsWith('..') || !existsSync(join(ROOT, path))) return undefined;
  return statSync(join(ROOT, path)).isFile() ? path : shownFile(posix.join(path, 'README.md'));
}
