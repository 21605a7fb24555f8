import { buildSolutionsBranch } from '../branches/index.ts';
import { command } from '../course/command.ts';
import { Refusal } from '../course/errors.ts';
import { currentChapter } from '../course/progress.ts';

export async function main(args: string[]): Promise<number> {
  command('branches')
    .description('Builds the local "solutions" branch: starter/ filled in, one commit a step.')
    .parse(args, { from: 'user' });

  const { id, number } = currentChapter();
  try {
    const built = buildSolutionsBranch();
    console.log(built ? 'Built the branch "solutions".' : 'The branch "solutions" is up to date.');
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    throw new Refusal(
      `${error.message}\nYou can see the reference without the branch: npm run compare chapter-${number}`,
    );
  }
  console.log(`Next: git diff solutions -- starter/${id}`);
  return 0;
}
