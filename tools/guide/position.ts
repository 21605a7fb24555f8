import { CHAPTERS, type Chapter } from '../course/chapters.ts';
import { standing } from '../course/progress.ts';

/** Where to go from a finished chapter: onward if possible, otherwise back to one that was skipped. */
export function chapterAfter(chapter: Chapter): Chapter | undefined {
  const open = CHAPTERS.filter((other) => other.id !== chapter.id && !standing(other).passed);
  return open.find(({ number }) => number > chapter.number) ?? open[0];
}

/** The line that tells a learner who has passed this chapter what to do. */
export function adviceAfter(chapter: Chapter): string {
  const next = chapterAfter(chapter);
  const why = next && next.number < chapter.number ? 'You skipped an earlier chapter. ' : '';
  return next
    ? `${why}Next: npm run checkout chapter-${next.number}`
    : `You have passed every chapter. Next, watch your code run: npm run demo chapter-${chapter.number}`;
}
