import { expect, test } from 'vitest';
import { renderMarkdown } from '../../site/markdown.ts';
import { renderSite } from '../../site/render.ts';
import { exists, filesUnder, read } from './rules/files.ts';
import { brokenLinks } from './rules/links.ts';

test('no relative link in a markdown file is broken', async () => {
  const pages = new Map<string, string>();
  for (const file of filesUnder('', '.md').filter((path) => !path.startsWith('starter/'))) {
    pages.set(file, (await renderMarkdown(read(file) ?? '')).body.markup);
  }
  // A learner may have moved anything in starter/, so the reference answers for it.
  const lookup = (path: string) =>
    pages.get(path) ?? exists(path.replace(/^starter\//, 'solutions/'));
  expect(pages.has('docs/writing-a-chapter.md')).toBe(true);
  expect([...pages.keys()].flatMap((file) => brokenLinks(file, lookup))).toEqual([]);
});

test('no link in the site is broken, and no page loads anything from outside', async () => {
  const site = await renderSite();
  const lookup = (path: string) =>
    (path.endsWith('.html') && site.get(path)?.toString()) || site.has(path);
  const pages = [...site.keys()].filter((path) => path.endsWith('.html'));
  expect(pages).toContain('index.html');
  expect(pages.flatMap((path) => brokenLinks(path, lookup))).toEqual([]);
  const outside = /<(img|script|link|iframe)\b[^>]*="(https?:)?\/\//;
  expect(pages.filter((path) => outside.test(String(lookup(path))))).toEqual([]);
});
