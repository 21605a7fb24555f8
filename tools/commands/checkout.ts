import { findChapter } from '../course/chapters.ts';
import { command } from '../course/command.ts';
import { currentChapter, setCurrentChapter, standing } from '../course/progress.ts';
import { chooseSources } from '../grading/index.ts';
import { formatOverview } from '../guide/overview.ts';
import { adviceAfter } from '../guide/position.ts';

export async function main(args: string[]): Promise<number> {
  const [typed] = command('checkout')
    .description('Makes a chapter the current one, and shows what to read and what to edit.')
    .argument('[chapter]', 'such as chapter-2; the current one, if left out')
    .parse(args, { from: 'user' }).args;
  const chapter = typed === undefined ? currentChapter() : findChapter(typed);

  setCurrentChapter(chapter);
  console.log(`${formatOverview(chapter, await chooseSources(chapter, {}))}\n`);
  console.log(
    standing(chapter).passed
      ? adviceAfter(chapter)
      : `Next: read the lesson, then run "npm start", or: npm run grade chapter-${chapter.number}`,
  );
  return 0;
}
