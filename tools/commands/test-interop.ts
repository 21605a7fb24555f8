import { runProjectTests } from '../course/project-tests.ts';

export function main(args: string[]): Promise<number> {
  return runProjectTests('test:interop', 'interop', args);
}
