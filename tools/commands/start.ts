import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { messageOf } from '#kit';
import { buildSite } from '../../site/build.ts';
import { serveSite } from '../../site/serve.ts';
import { trySolutionsBranch } from '../branches/index.ts';
import type { Chapter } from '../course/chapters.ts';
import { command } from '../course/command.ts';
import { currentChapter } from '../course/progress.ts';
import { recordedSources } from '../course/sources.ts';
import { stopSignal } from '../course/stop.ts';
import { formatReport, grade } from '../grading/index.ts';
import { follow } from '../guide/follow.ts';
import { formatOverview } from '../guide/overview.ts';
import { inTerminal } from '../guide/terminal.ts';

export async function main(args: string[]): Promise<number> {
  command('start')
    .description(
      'Builds the site and grades the current chapter. In a terminal, it goes on to serve the site and grade every save.',
    )
    .parse(args, { from: 'user' });

  trySolutionsBranch();
  await (inTerminal() ? serveAndWatch : gradeOnce)(currentChapter());
  return 0;
}

async function gradeOnce(chapter: Chapter): Promise<void> {
  const result = await grade(chapter);
  // The site shows progress, so it is built after the grading.
  const home = await tryBuildSite();
  console.log(`${formatOverview(chapter, recordedSources(chapter))}\n`);
  if (home) console.log(`The lessons are also a site: ${home}\n`);
  console.log(formatReport(chapter, result));
  if (!result.passed) {
    console.log(
      `\nNext: edit starter/${chapter.id}/, then: npm run grade chapter-${chapter.number}`,
    );
  }
}

async function serveAndWatch(chapter: Chapter): Promise<void> {
  await tryBuildSite();
  const site = await serveSite();
  try {
    await follow(chapter, site.url, stopSignal());
  } finally {
    await site.close();
  }
  console.log('\nTo carry on from here: npm start');
}

/** Gives the URL of the home page. The lessons can be read as Markdown, so a failure stops nothing. */
async function tryBuildSite(): Promise<string | undefined> {
  try {
    return pathToFileURL(join(await buildSite(), 'index.html')).href;
  } catch (error) {
    console.error(`The site was not built: ${messageOf(error)}`);
    return undefined;
  }
}
