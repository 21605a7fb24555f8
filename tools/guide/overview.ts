import pc from 'picocolors';
import { type Chapter, prerequisites } from '../course/chapters.ts';
import { standing } from '../course/progress.ts';
import { borrowed, type Sources } from '../course/sources.ts';
import { filesOfStep } from '../starter/stage.ts';
import { MARKS } from './marks.ts';

export function lessonFile(chapter: Chapter): string {
  return `chapters/${chapter.id}/README.md`;
}

/** What a chapter is about, where its lesson is, and the files to edit in each step. */
export function formatOverview(chapter: Chapter, sources: Sources): string {
  const { steps } = standing(chapter);
  const width = Math.max(...chapter.steps.map(({ title }) => title.length));
  const rows = chapter.steps.map((step, at) => {
    const mark = MARKS[steps[at]?.status ?? 'unstarted'];
    const name = `${String(step.number).padStart(2)} ${step.title.padEnd(width)}`;
    return `  ${mark} ${name}  ${filesOfStep(chapter, step).join(', ')}`;
  });
  return [
    pc.bold(`Chapter ${chapter.number} · ${chapter.title}`),
    chapter.summary,
    '',
    `  Lesson    ${lessonFile(chapter)}`,
    `  Edit      starter/${chapter.id}/`,
    `  Borrowed  ${describeBorrowing(chapter, sources)}`,
    '',
    ...rows,
  ].join('\n');
}

function describeBorrowing(chapter: Chapter, sources: Sources): string {
  const ids = borrowed(chapter, sources);
  if (ids.length > 0) return `${ids.join(', ')}, from the reference until your own passes`;
  return prerequisites(chapter).length > 0
    ? 'nothing: it runs on your earlier chapters'
    : 'nothing';
}
