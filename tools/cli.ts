import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { HelpShown } from './course/command.ts';
import { Refusal, WrongCall } from './course/errors.ts';

interface CommandModule {
  main(args: string[]): Promise<number>;
}

/** Loads one command alone, so that none pays for another's imports. */
function loadCommand(name: string): Promise<CommandModule> {
  const files = readdirSync(join(import.meta.dirname, 'commands'));
  // Windows allows no colon in a file's name.
  const file = `${name.replace(':', '-')}.ts`;
  if (files.includes(file)) return import(`./commands/${file}`);
  throw new WrongCall(`There is no command "${name}". "npm run" lists them.`);
}

function exitCodeFor(error: unknown): number {
  if (error instanceof HelpShown) return 0;
  if (!(error instanceof Refusal)) throw error;
  console.error(error.message);
  return error instanceof WrongCall ? 2 : 1;
}

/** Runs `tools/commands/NAME.ts` and sets the exit code. */
export async function runCommand([name = '', ...args]: string[]): Promise<void> {
  // A reader such as `head` may leave before the output ends.
  process.stdout.on('error', (error: NodeJS.ErrnoException) => {
    if (error.code !== 'EPIPE') throw error;
  });
  // A command that stops without an answer has not succeeded.
  process.exitCode = 1;
  try {
    const { main } = await loadCommand(name);
    process.exitCode = await main(args);
  } catch (error) {
    process.exitCode = exitCodeFor(error);
  }
}
