import { relative } from 'node:path';
import { findChapter } from '../course/chapters.ts';
import { command } from '../course/command.ts';
import { ROOT } from '../course/paths.ts';
import { restoreSkeleton } from '../starter/restore.ts';
import { isUntouched } from '../starter/stage.ts';

export async function main(args: string[]): Promise<number> {
  const [typed = ''] = command('reset')
    .description("Saves a backup of your code for a chapter, then restores the chapter's skeleton.")
    .argument('<chapter>', 'such as chapter-2')
    .parse(args, { from: 'user' }).args;
  const chapter = findChapter(typed);

  if (isUntouched(chapter)) {
    console.log(`starter/${chapter.id} is already the skeleton.`);
  } else {
    const backup = restoreSkeleton(chapter);
    if (backup) console.log(`Your code is saved in ${relative(ROOT, backup)}`);
    console.log(`starter/${chapter.id} is the skeleton again.`);
  }
  console.log(`Next: npm run grade chapter-${chapter.number}`);
  return 0;
}
