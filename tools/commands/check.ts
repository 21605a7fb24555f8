import pc from 'picocolors';
import { runBin } from '../course/bin.ts';
import { CHAPTERS, type Chapter } from '../course/chapters.ts';
import { command } from '../course/command.ts';
import { Refusal } from '../course/errors.ts';
import { driftOf } from '../starter/generate.ts';
import { manifestPath } from '../starter/manifest.ts';

export async function main(args: string[]): Promise<number> {
  command('check')
    .description('Checks lint, format and types, and that starter/ is what solutions/ generates.')
    .parse(args, { from: 'user' });

  const [lint, types] = await Promise.all([
    runBin('biome', ['check', '--error-on-warnings', '.']),
    runBin('tsc', []),
  ]);
  const problems = CHAPTERS.flatMap(starterProblems);
  for (const problem of problems) console.log(problem);

  const checks = [
    { name: 'Lint and format', passed: lint, remedy: 'npx biome check --write .' },
    { name: 'Types', passed: types, remedy: 'npx tsc' },
    { name: 'Starter', passed: problems.length === 0, remedy: 'npm run starter' },
  ];
  for (const { name, passed, remedy } of checks) {
    console.log(passed ? `${pc.green('✓')} ${name}` : `${pc.red('✗')} ${name}. Next: ${remedy}`);
  }
  if (!checks.every(({ passed }) => passed)) return 1;
  console.log('Next: npm test');
  return 0;
}

function starterProblems(chapter: Chapter): string[] {
  try {
    const { stale, edited, added, staleManifest } = driftOf(chapter);
    const folder = `starter/${chapter.id}`;
    return [
      ...stale.map((path) => `${folder}/${path} is stale.`),
      ...edited.map((path) => `${folder}/${path} has been edited.`),
      ...added.map((path) => `${folder}/${path} is not generated. Move it out of starter/.`),
      ...(staleManifest ? [`${manifestPath(chapter)} is stale.`] : []),
    ];
  } catch (error) {
    if (error instanceof Refusal) return [error.message];
    throw error;
  }
}
