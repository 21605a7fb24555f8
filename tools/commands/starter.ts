import { CHAPTERS, findChapter } from '../course/chapters.ts';
import { command } from '../course/command.ts';
import { Refusal } from '../course/errors.ts';
import { generateStarter } from '../starter/generate.ts';
import { manifestPath } from '../starter/manifest.ts';

export async function main(args: string[]): Promise<number> {
  const [typed] = command('starter')
    .description('Generates starter/ from solutions/. It never overwrites an edited file.')
    .argument('[chapter]', 'every chapter, if left out')
    .parse(args, { from: 'user' }).args;

  let refused = false;
  for (const chapter of typed ? [findChapter(typed)] : CHAPTERS) {
    try {
      console.log(
        generateStarter(chapter)
          ? `Generated starter/${chapter.id}. Commit it with ${manifestPath(chapter)}.`
          : `starter/${chapter.id} is up to date.`,
      );
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      console.error(error.message);
      refused = true;
    }
  }
  if (refused) return 1;
  console.log(`Next: npm run verify${typed ? ` ${typed}` : ''}`);
  return 0;
}
