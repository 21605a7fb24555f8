import markdownIt from 'markdown-it';
import { resolveLink } from '../../../site/links.ts';

const parser = markdownIt({ html: true });

export interface Fence {
  readonly info: string;
  readonly lines: string[];
  /** Where it starts in its file. */
  readonly line: number;
}

export function fencesIn(markdown: string): Fence[] {
  return parser
    .parse(markdown, {})
    .filter(({ type }) => type === 'fence')
    .map(({ info, content, map }) => ({
      info: info.trim(),
      lines: content.trimEnd().split('\n'),
      line: (map?.[0] ?? 0) + 1,
    }));
}

/** The text that a reader sees, without blocks of code. */
export function proseOf(markdown: string): string {
  return parser.render(markdown).replace(/<pre>.*?<\/pre>|<!--.*?-->|<[^>]*>/gs, ' ');
}

export function wordCount(markdown: string): number {
  return proseOf(markdown)
    .split(/\s+/)
    .filter((word) => /[\p{L}\p{N}]/u.test(word)).length;
}

/** Every `href` and `src` in a page. */
export function urlsIn(page: string): string[] {
  const found = page.matchAll(/<[a-z]+\b[^>]*?\s(?:href|src)="([^"]*)"/g);
  return [...found].map(([, url]) => parser.utils.unescapeAll(url));
}

/** The paths of the images that the markdown in `file` shows. */
export function imagesIn(file: string, markdown: string): string[] {
  const tags = parser.render(markdown).match(/<img\b[^>]*>/g) ?? [];
  return tags.flatMap(urlsIn).map((url) => resolveLink(file, url)?.path ?? url);
}
