import pc from 'picocolors';
import { sitePathOf } from '../../site/links.ts';
import type { Chapter } from '../course/chapters.ts';
import { setCurrentChapter } from '../course/progress.ts';
import { recordedSources } from '../course/sources.ts';
import { formatReport, watchChapter } from '../grading/index.ts';
import { StatusLine } from '../grading/status-line.ts';
import { formatOverview, lessonFile } from './overview.ts';
import { chapterAfter } from './position.ts';

/** Grades every save, one chapter after another, until the signal aborts. */
export async function follow(first: Chapter, siteUrl: string, signal: AbortSignal): Promise<void> {
  let chapter: Chapter | undefined = first;
  while (chapter) {
    console.log(`${formatOverview(chapter, recordedSources(chapter))}\n`);
    const next: Chapter | undefined = await watchUntilPassed(chapter, siteUrl, signal);
    if (next) {
      setCurrentChapter(next);
      console.log(pc.green(`✓ Chapter ${chapter.number} passes. On to chapter ${next.number}.\n`));
    }
    chapter = next;
  }
}

/** Gives the chapter to go on to. With none left it keeps watching, until the signal aborts. */
async function watchUntilPassed(
  chapter: Chapter,
  siteUrl: string,
  signal: AbortSignal,
): Promise<Chapter | undefined> {
  const status = new StatusLine(process.stderr);
  const done = new AbortController();
  const onProgress = status.show.bind(status);
  let next: Chapter | undefined;
  let isFirst = true;

  await watchChapter(
    chapter,
    { onProgress, signal: AbortSignal.any([signal, done.signal]) },
    (result) => {
      status.clear();
      // The overview stays on the screen until the first save.
      if (!isFirst) console.clear();
      isFirst = false;
      next = result.passed ? chapterAfter(chapter) : undefined;
      if (next) return done.abort();
      console.log(`${formatReport(chapter, result)}\n`);
      console.log(`Read the lesson at ${siteUrl}${sitePathOf(lessonFile(chapter))}`);
      console.log(`Watching starter/${chapter.id}/. Save a file to grade again; Ctrl-C stops.`);
    },
  );
  status.clear();
  return next;
}
