import { syncBuiltinESMExports } from 'node:module';
import timers from 'node:timers';
import timerPromises from 'node:timers/promises';
import { chapterFileAt, type Sources } from '../../tools/course/redirect.ts';

/** Chapter code went around `Env`. */
export class Misuse extends Error {
  override readonly name = 'Misuse';
}

type Callable = (...args: unknown[]) => unknown;

/** A function, where it lives, and the `Env` call that does its job. */
type Ban = readonly [owner: object, key: string, shownAs: string, instead: string];

const AFTER = 'env.clock.after(delay, callback)';
const REPEAT = `${AFTER}, and set it again in the callback`;

const BANS: readonly Ban[] = [
  [Date, 'now', 'Date.now()', 'env.clock.now() to measure, or env.clock.wall() for the date'],
  [performance, 'now', 'performance.now()', 'env.clock.now()'],
  [process.hrtime, 'bigint', 'process.hrtime.bigint()', 'env.clock.now()'],
  [process, 'hrtime', 'process.hrtime()', 'env.clock.now()'],
  [Math, 'random', 'Math.random()', 'env.random, such as env.random.between(low, high)'],
  [crypto, 'randomUUID', 'crypto.randomUUID()', 'env.crypto.randomBytes(length)'],
  [crypto, 'getRandomValues', 'crypto.getRandomValues()', 'env.crypto.randomBytes(length)'],
  [timerPromises, 'setTimeout', 'setTimeout()', 'env.clock.sleep(delay)'],
  ...[globalThis, timers].flatMap((owner): Ban[] => [
    [owner, 'setTimeout', 'setTimeout()', `${AFTER} or env.clock.sleep(delay)`],
    [owner, 'setInterval', 'setInterval()', REPEAT],
    [owner, 'setImmediate', 'setImmediate()', 'env.clock.after(0, callback)'],
  ]),
];

/**
 * Makes real time, real randomness and `process.exit` fail when chapter code calls them. Everyone
 * else still can. `onMisuse` hears of each call before it throws, so catching it does not help.
 */
export function installGuards(sources: Sources, onMisuse: (misuse: Misuse) => void): void {
  const refuse = (trap: object, message: string, mayPrograms = true): void => {
    const caller = chapterFileAt(sources, callerOf(trap));
    if (!caller || (mayPrograms && caller.file.startsWith('programs/'))) return;
    const misuse = new Misuse(message);
    onMisuse(misuse);
    throw misuse;
  };
  const guard = (owner: object, key: string, message: string, mayPrograms?: boolean): void => {
    const apply = (target: Callable, self: unknown, args: unknown[]): unknown => {
      refuse(apply, message, mayPrograms);
      return Reflect.apply(target, self, args);
    };
    Reflect.set(owner, key, new Proxy(Reflect.get(owner, key) as Callable, { apply }));
  };

  for (const [owner, key, shownAs, instead] of BANS) guard(owner, key, advice(shownAs, instead));
  guard(process, 'exit', 'process.exit() would end the tests. Throw an error instead.', false);
  guard(globalThis, 'Date', advice('Date()', 'new Date(env.clock.wall())'));
  const construct = (target: DateConstructor, args: unknown[], subclass: object): Date => {
    if (args.length === 0) refuse(construct, advice('new Date()', 'new Date(env.clock.wall())'));
    return Reflect.construct(target, args, subclass as DateConstructor);
  };
  globalThis.Date = new Proxy(Date, { construct });
  syncBuiltinESMExports();
}

function advice(call: string, instead: string): string {
  return `${call} goes around Env, so no seed could replay it.\nUse ${instead}.`;
}

/** The file that called `trap`, looking past built-ins such as `Array.from`, and past `Random`. */
function callerOf(trap: object): string {
  const { prepareStackTrace, stackTraceLimit } = Error;
  const holder: { stack?: NodeJS.CallSite[] } = {};
  Error.prepareStackTrace = (_, sites) => sites;
  Error.stackTraceLimit = 4;
  Error.captureStackTrace(holder, trap as Callable);
  const files = holder.stack?.map((site) => site.getFileName());
  Object.assign(Error, { prepareStackTrace, stackTraceLimit });
  return files?.find((file) => file && !file.endsWith('/kit/random.ts')) ?? '';
}
