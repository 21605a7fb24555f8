import { Option } from 'commander';
import { runBin } from './bin.ts';
import { npmCall, refuseSwallowedFlags } from './swallowed.ts';

/** The flags of vitest that people most often type without the `--` before them. */
const COMMON_FLAGS = ['-t <name>', '--reporter <name>', '--shard <part>', '--bail <n>', '--watch'];

/** Runs one project of vitest.config.ts, passing the arguments on. Gives the exit code. */
export async function runProjectTests(
  script: string,
  project: string,
  args: readonly string[],
): Promise<number> {
  const options = COMMON_FLAGS.map((flags) => new Option(flags));
  refuseSwallowedFlags(script, options, args);
  const mode = args.includes('--watch') ? 'watch' : 'run';
  if (await runBin('vitest', [mode, `--project=${project}`, ...args])) return 0;
  console.error(`To run one file of tests alone: ${npmCall(script)} -- FILE`);
  return 1;
}
