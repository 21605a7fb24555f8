import { countFlag } from '#kit/program';
import { feedbackTable } from '../bench/feedback.ts';
import { command } from '../course/command.ts';

export async function main(args: string[]): Promise<number> {
  const { rounds } = command('bench')
    .description('Times the grader against an empty vitest run.')
    .option('--rounds <count>', 'how many times to run each program', countFlag, 5)
    .parse(args, { from: 'user' })
    .opts<{ rounds: number }>();
  console.log(feedbackTable(Math.max(rounds, 1)).join('\n'));
  return 0;
}
