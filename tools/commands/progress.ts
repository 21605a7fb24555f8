import pc from 'picocolors';
import { type Chapter, OUTLINE } from '../course/chapters.ts';
import { command } from '../course/command.ts';
import { currentChapter, standing } from '../course/progress.ts';
import { MARKS } from '../guide/marks.ts';
import { adviceAfter } from '../guide/position.ts';
import { isUntouched } from '../starter/stage.ts';

const TITLE_WIDTH = Math.max(...OUTLINE.map(({ title }) => title.length));
const MOST_STEPS = Math.max(...OUTLINE.map(({ steps }) => steps.length));

export async function main(args: string[]): Promise<number> {
  command('progress')
    .description('Shows every chapter at a glance, from the results on record.')
    .parse(args, { from: 'user' });

  const current = currentChapter();
  for (const chapter of OUTLINE) {
    console.log(`${chapter.id === current.id ? '>' : ' '} ${formatRow(chapter)}`);
  }
  const next = standing(current).passed
    ? adviceAfter(current)
    : `Next: npm run grade chapter-${current.number}`;
  console.log(`\n${next}`);
  return 0;
}

function formatRow(chapter: Chapter): string {
  const name = `${String(chapter.number).padStart(2)} ${chapter.title.padEnd(TITLE_WIDTH)}`;
  const padding = ' '.repeat(MOST_STEPS - chapter.steps.length);
  if (chapter.steps.length === 0) return pc.dim(`${name}  ${padding}  planned`);
  const marks = standing(chapter).steps.map(({ status }) => MARKS[status]);
  return `${name}  ${marks.join('')}${padding}  ${describe(chapter)}`;
}

function describe(chapter: Chapter): string {
  const { steps, passed } = standing(chapter);
  const count = (wanted: string): number => steps.filter(({ status }) => status === wanted).length;
  if (passed) return pc.green('passed');
  if (isUntouched(chapter)) return 'not started';
  if (count('unstarted') === steps.length) return 'edited, not graded yet';
  if (count('stale') > 0 && count('passed') === 0) return 'stale: edited since it was graded';
  return `${count('passed')} of ${steps.length} steps`;
}
