import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import markdownIt from 'markdown-it';
import { CHAPTERS } from '../tools/course/chapters.ts';
import { sectionsOf } from '../tools/course/lesson.ts';
import { ROOT } from '../tools/course/paths.ts';
import { currentChapter, standing } from '../tools/course/progress.ts';
import { Html, html } from './html.ts';
import { hrefBetween, isImage, resolveLink, shownFile, sitePathOf } from './links.ts';
import { filePage } from './pages/file.ts';
import { homePage } from './pages/home.ts';
import { HOME, layout, STYLESHEET } from './pages/layout.ts';
import { hintsPage, lessonPage } from './pages/lesson.ts';
import { type Course, lessonFile, type Page } from './pages/page.ts';

/** Every file of the site, by its path there. */
export type Site = ReadonlyMap<string, string | Uint8Array>;

const TRACES = '.workbook/traces/';
const LINK = /(<(?:a|img)\b[^>]*?)\s(href|src)="([^"]*)"/g;
const { unescapeAll } = markdownIt().utils;

/** Renders the home page, the lessons, the manual, and whatever of the workbook they link to. */
export async function renderSite(): Promise<Site> {
  const course = readCourse();
  const site = new Map<string, string | Uint8Array>();
  const files = new Set([...CHAPTERS.map(lessonFile), ...course.manual.map(({ file }) => file)]);
  const addPage = (file: string, path: string, page: Page): void => {
    const body = relink(page.body, file, files);
    site.set(path, layout(path, { ...page, body }, course));
  };

  site.set(STYLESHEET, read('site/assets/site.css'));
  addPage(HOME, HOME, homePage(course));
  // The set grows as pages link to further files.
  for (const file of files) {
    if (isImage(file) || file.startsWith(TRACES)) site.set(placeOf(file), read(file));
    else addPage(file, placeOf(file), await pageOf(file, course));
  }
  return site;
}

function readCourse(): Course {
  const manual = readdirSync(join(ROOT, 'docs'))
    .filter((name) => name.endsWith('.md'))
    .sort()
    .map((name) => {
      const file = `docs/${name}`;
      return { file, title: sectionsOf(read(file).toString(), 1)[0]?.heading ?? name };
    });
  const standings = new Map(CHAPTERS.map((chapter) => [chapter, standing(chapter)]));
  return { standings, current: currentChapter(), manual };
}

function pageOf(file: string, { standings }: Course): Promise<Page> {
  for (const [chapter, steps] of standings) {
    if (file === lessonFile(chapter)) return lessonPage(chapter, steps);
    if (file === `chapters/${chapter.id}/hints.md`) return hintsPage(chapter);
  }
  return filePage(file, read(file).toString());
}

/**
 * Turns links between files into links between pages, and adds their targets to `files`. A link to
 * what the site cannot show, such as a folder or a deleted file, is left as plain text.
 */
function relink({ markup }: Html, from: string, files: Set<string>): Html {
  const relinked = markup.replace(LINK, (whole, tag: string, attribute: string, url: string) => {
    const link = resolveLink(from, unescapeAll(url));
    if (!link || url.startsWith('#')) return whole;
    const file = shownFile(link.path);
    if (!file) return tag;
    files.add(file);
    // A git host numbers the lines of a source file, and the site does not.
    const fragment = link.fragment && file.endsWith('.md') ? `#${link.fragment}` : '';
    const href = hrefBetween(from, placeOf(file)) + fragment;
    return tag + html` ${attribute}="${href}"`.markup;
  });
  return new Html(relinked);
}

function placeOf(file: string): string {
  return file.startsWith(TRACES) ? `traces/${file.slice(TRACES.length)}` : sitePathOf(file);
}

function read(file: string): Buffer {
  return readFileSync(join(ROOT, file));
}
