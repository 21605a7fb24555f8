import { Option } from 'commander';
import pc from 'picocolors';
import { CHAPTERS, findChapter } from '../course/chapters.ts';
import { command } from '../course/command.ts';
import { WrongCall } from '../course/errors.ts';
import { stopSignal } from '../course/stop.ts';
import { type Selection, type Verdict, verify } from '../verify/index.ts';

export async function main(args: string[]): Promise<number> {
  const parsed = command('verify')
    .description('Tests the graders: the staircase of stages, and every planted mistake.')
    .argument('[chapter]', 'every chapter, if left out')
    .addOption(new Option('--only <half>', 'run one half').choices(['staircase', 'mistakes']))
    .option('--mistake <text>', 'plant only the mistakes whose name contains this')
    .parse(args, { from: 'user' });
  const [typed = 'all'] = parsed.args;
  const chapters = typed.toLowerCase() === 'all' ? CHAPTERS : [findChapter(typed)];
  const selection = parsed.opts<Selection>();
  if (selection.only === 'staircase' && selection.mistake !== undefined) {
    throw new WrongCall('--mistake cannot be used with --only staircase. Leave one out.');
  }

  // Left to itself, a signal would skip the exit handlers that remove the stages.
  stopSignal().addEventListener('abort', () => process.exit(1));
  const verdicts: Verdict[] = [];
  await verify(chapters, selection, (verdict) => {
    verdicts.push(verdict);
    console.log(formatVerdict(verdict));
  });
  if (verdicts.length === 0) {
    throw new WrongCall(`No name in graders/*/mistakes.ts contains "${selection.mistake}".`);
  }

  const failed = verdicts.filter(({ problem }) => problem !== undefined).length;
  console.log(
    failed === 0
      ? '\nNext: npm run check'
      : '\nNext: mend each ✗. To repeat a part, add "-- --only staircase" or "-- --mistake TEXT".',
  );
  console.log(`${verdicts.length - failed} passed, ${failed} failed`);
  return failed === 0 ? 0 : 1;
}

function formatVerdict({ name, problem }: Verdict): string {
  if (problem === undefined) return `${pc.green('✓')} ${name}`;
  return `${pc.red('✗')} ${name}\n${problem.replace(/^(?=.)/gm, '    ')}`;
}
