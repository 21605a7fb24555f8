import { runProjectTests } from '../course/project-tests.ts';

export async function main(args: string[]): Promise<number> {
  const code = await runProjectTests('test', 'workbook', args);
  // On stderr, because a reporter may have written JSON to stdout.
  if (code === 0) console.error('These tests check the workbook. To grade your code: npm start');
  return code;
}
