import { Command, type ParseOptionsResult } from 'commander';
import { WrongCall } from './errors.ts';
import { npmCall, refuseSwallowedFlags } from './swallowed.ts';

/** Ends a command that was asked only for `--help`. */
export class HelpShown extends Error {}

class CourseCommand extends Command {
  constructor(private readonly script: string) {
    super(npmCall(script));
  }

  override parseOptions(args: string[]): ParseOptionsResult {
    refuseSwallowedFlags(this.script, this.options, args);
    return super.parseOptions(args);
  }
}

/**
 * The parser for one course command. Call `.parse(args, { from: 'user' })` on it. A usage error, or
 * a flag that npm kept for itself, throws a `WrongCall`.
 */
export function command(name: string): Command {
  return new CourseCommand(name)
    .configureHelp({
      commandUsage: (self) => `${self.name()} -- ${self.usage()}`,
    })
    .configureOutput({ outputError: () => {} })
    .exitOverride(({ exitCode, message }) => {
      if (exitCode === 0) throw new HelpShown();
      const problem = message.replace(/^error: (.)/, (_, first: string) => first.toUpperCase());
      throw new WrongCall(`${problem}\nFor the usage, run: ${npmCall(name)} -- --help`);
    });
}
