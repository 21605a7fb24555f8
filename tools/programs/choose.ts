import type { Chapter } from '../course/chapters.ts';
import { borrowed, referenceSources, type Sources } from '../course/sources.ts';

/** The code that a chapter's programs run on. Says on stderr what is not the learner's own. */
export async function sourcesToPlay(chapter: Chapter, solution: boolean): Promise<Sources> {
  if (solution) {
    console.error('Running the reference solution.');
    return referenceSources();
  }
  const { chooseSources } = await import('../grading/index.ts');
  const sources = await chooseSources(chapter, {});
  const lent = borrowed(chapter, sources);
  if (lent.length > 0) console.error(`Borrowed from the reference: ${lent.join(', ')}.`);
  return sources;
}
