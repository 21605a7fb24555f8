import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import markdownIt from 'markdown-it';
import type { Chapter, Step } from './chapters.ts';
import { ROOT } from './paths.ts';

/** A heading and the markdown under it, up to the next heading of its level or above. */
export interface Section {
  readonly heading: string;
  readonly body: string;
}

const parser = markdownIt({ html: true });

/** The lesson as markdown, or nothing if it has not been written. */
export function readLesson(chapter: Chapter): string {
  return readChapterFile(chapter, 'README.md');
}

export function readChapterFile(chapter: Chapter, name: string): string {
  const file = join(ROOT, 'chapters', chapter.id, name);
  return existsSync(file) ? readFileSync(file, 'utf8') : '';
}

/** The step's heading in the lesson and in the hints, such as `Step 4: The commit rule`. */
export function stepHeading({ number, title }: Step): string {
  return `Step ${number}: ${title}`;
}

/** The fragment that links to a heading. Git hosts derive the same one. */
export function anchorOf(heading: string): string {
  return heading
    .toLowerCase()
    .replace(/[^\p{L}\p{N} _-]/gu, '')
    .replaceAll(' ', '-');
}

/** The sections whose headings are of this level, as 2 for `##`. */
export function sectionsOf(markdown: string, level: number): Section[] {
  const lines = markdown.split(/\r\n?|\n/);
  const headings = parser.parse(markdown, {}).flatMap(({ type, tag, map }, at, tokens) => {
    const depth = Number(tag.slice(1));
    if (type !== 'heading_open' || !map || depth > level) return [];
    return { depth, text: tokens[at + 1]?.content ?? '', start: map[0], end: map[1] };
  });
  return headings.flatMap(({ depth, text, end }, at) => {
    const body = lines.slice(end, headings[at + 1]?.start).join('\n');
    return depth === level ? { heading: text, body: body.replace(/^\n+/, '').trimEnd() } : [];
  });
}

/** The markdown under the step's heading, if it has one. */
export function stepSection(markdown: string, step: Step): string | undefined {
  return sectionsOf(markdown, 2).find(({ heading }) => heading === stepHeading(step))?.body;
}
