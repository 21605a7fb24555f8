import { decodePath, resolveLink } from '../../../site/links.ts';
import { urlsIn } from './markdown.ts';

/** The HTML of the page at a path, `true` for something there that is no page, `false` for nothing. */
export type Lookup = (path: string) => string | boolean;

/** The links of the page at `path` that lead nowhere, or only work at the top of a host. */
export function brokenLinks(path: string, lookup: Lookup): string[] {
  const isBroken = (url: string): boolean => {
    const link = resolveLink(path, url);
    if (!link) return url.startsWith('/');
    const target = lookup(link.path);
    if (typeof target !== 'string') return !target;
    return link.fragment !== '' && !target.includes(` id="${decodePath(link.fragment)}"`);
  };
  return urlsIn(String(lookup(path)))
    .filter(isBroken)
    .map((url) => `${path} links to ${url}`);
}
