import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Option } from 'commander';
import { WrongCall } from './errors.ts';
import { ROOT } from './paths.ts';

/** Settings of npm's own that are often on everywhere. A command that misses one asks or refuses. */
const HARMLESS = ['--yes', '--force'];

interface Swallowed {
  readonly flag: string;
  /** For `--step 4`, npm keeps only the flag, and passes the 4 on as an ordinary argument. */
  readonly lostValue: boolean;
}

/** How a person types the script, such as `npm start` or `npm run grade`. */
export function npmCall(script: string): string {
  return script === 'start' || script === 'test' ? `npm ${script}` : `npm run ${script}`;
}

/**
 * Throws a `WrongCall` with the corrected command if npm took one of these options for itself, as
 * it does with every flag before `--`. The only sign of that is a variable named `npm_config_FLAG`.
 */
export function refuseSwallowedFlags(
  script: string,
  options: readonly Option[],
  args: readonly string[],
): void {
  if (process.env.npm_lifecycle_event !== script) return;
  const swallowed = options.flatMap((option) => swallowedAs(script, option, args) ?? []);
  if (swallowed.length === 0) return;

  const flags = swallowed.map(({ flag }) => flag).join(' and ');
  const lines = [
    `npm kept ${flags} for itself, because flags must come after "--". Run:`,
    `  ${npmCall(script)} ${correctedArgs(swallowed, args).map(quote).join(' ')}`,
  ];
  if (swallowed.filter(({ lostValue }) => lostValue).length > 1) {
    lines.push('Check the values: npm does not say which went with which flag.');
  }
  throw new WrongCall(lines.join('\n'));
}

function swallowedAs(
  script: string,
  option: Option,
  args: readonly string[],
): Swallowed | undefined {
  const flag = option.long ?? option.short ?? '';
  if (HARMLESS.includes(flag) || args.some((arg) => arg.split('=')[0] === flag)) return undefined;

  const setting = flag.replace(/^--?(no-)?/, '');
  const variable = `npm_config_${setting.replaceAll('-', '_')}`;
  const value = process.env[variable];
  // npm turns `--no-color` into an empty `npm_config_color`.
  if (option.negate ? value !== '' : !value || value === 'false') return undefined;
  if (isInNpmrc(setting) || npmInherited(script, variable)) return undefined;

  if (!option.required && !option.optional) return { flag, lostValue: false };
  if (value === 'true') return { flag, lostValue: option.required };
  return { flag: `${flag}=${value}`, lostValue: false };
}

function correctedArgs(swallowed: readonly Swallowed[], args: readonly string[]): string[] {
  const firstFlag = args.findIndex((arg) => arg.startsWith('-'));
  const operands = args.slice(0, firstFlag === -1 ? undefined : firstFlag);
  const rest = args.slice(operands.length);
  const flags: string[] = [];
  for (const { flag, lostValue } of swallowed.toReversed()) {
    if (lostValue) {
      const at = operands.findLastIndex((operand) => !/^(chapter|all$)/i.test(operand));
      flags.unshift(...(at === -1 ? ['VALUE'] : operands.splice(at, 1)));
    }
    flags.unshift(flag);
  }
  return [...operands, '--', ...flags, ...rest];
}

function quote(arg: string): string {
  return /^[\w=:,./@+-]+$/.test(arg) ? arg : JSON.stringify(arg);
}

function readOrEmpty(file: string): string {
  try {
    return readFileSync(file, 'utf8');
  } catch {
    return '';
  }
}

function isInNpmrc(setting: string): boolean {
  const { npm_config_userconfig: user = '', npm_config_globalconfig: global = '' } = process.env;
  const line = new RegExp(`^\\s*${setting}\\s*(=|$)`, 'm');
  return [join(ROOT, '.npmrc'), user, global].some((file) => line.test(readOrEmpty(file)));
}

/** Whether the variable was already set when npm started. */
function npmInherited(script: string, variable: string): boolean {
  if (Object.keys(process.env).includes(variable.toUpperCase())) return true;
  // Only Linux shows what a process started with. npm is the nearest one outside the script.
  let pid: string | undefined = String(process.ppid);
  while (pid) {
    const environment = readOrEmpty(`/proc/${pid}/environ`).split('\0');
    if (!environment.includes(`npm_lifecycle_event=${script}`)) {
      return environment.includes(`${variable}=${process.env[variable]}`);
    }
    pid = /^PPid:\s*(\d+)/m.exec(readOrEmpty(`/proc/${pid}/status`))?.[1];
  }
  return false;
}
