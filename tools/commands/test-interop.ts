import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from '../course/paths.ts';
import { runProjectTests } from '../course/project-tests.ts';

export async function main(args: string[]): Promise<number> {
  if (existsSync(join(ROOT, 'tests', 'interop'))) {
    return runProjectTests('test:interop', 'interop', args);
  }
  console.log('There is no tests/interop/, so nothing was tested. Next: npm test');
  return 0;
}
