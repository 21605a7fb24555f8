import type { Chapter, Step } from './chapters.ts';
import { readChapterFile, sectionsOf, stepSection } from './lesson.ts';

/** A step's hints as markdown: a question, then the approach, then pseudocode. */
export function readHints(chapter: Chapter, step: Step): string[] {
  return hintsIn(readChapterFile(chapter, 'hints.md'), step);
}

/** The same, from the text of a `hints.md`. */
export function hintsIn(markdown: string, step: Step): string[] {
  return sectionsOf(stepSection(markdown, step) ?? '', 3)
    .filter(({ heading }) => /^Hint \d+\b/.test(heading))
    .map(({ body }) => body);
}
