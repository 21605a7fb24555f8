import { promiseHooks } from 'node:v8';
import type { Milliseconds } from '#kit';
import type { Place } from './journal.ts';
import { placesIn } from './places.ts';
import type { Scene } from './scene.ts';

interface Origin {
  readonly time: Milliseconds;
  /** Whether `await` or `then` made the promise. */
  readonly waits: boolean;
  stack?: string;
}

/** Taking a stack for each promise is slow, so a very long replay goes without. */
const MOST_PROMISES = 500_000;

/**
 * Plays a failed scene again, noting where each promise is made, to find the chapter code behind
 * a promise that never settles or that is rejected unheard. No error's stack shows that.
 */
export async function findOrigin(scene: Scene): Promise<Place[]> {
  const origins = new WeakMap<Promise<unknown>, Origin>();
  const pending = new Set<Origin | undefined>();
  let made = 0;
  const init = (promise: Promise<unknown>, parent?: Promise<unknown>): void => {
    if (++made > MOST_PROMISES) return;
    const origin = { time: scene.sim?.now ?? 0, waits: parent !== undefined };
    Error.captureStackTrace(origin, init);
    origins.set(promise, origin);
    pending.add(origin);
  };
  const settled = (promise: Promise<unknown>): void => void pending.delete(origins.get(promise));

  const stop = promiseHooks.createHook({ init, settled });
  const trouble = await scene.play();
  stop();
  if (!trouble) return [];
  const origin =
    trouble.unhandled !== undefined
      ? origins.get(trouble.unhandled)
      : stuckAmong([...pending].filter(isChapters), scene);
  return placesIn(origin?.stack ?? '');
}

/** Whether chapter code made the promise itself, and did not merely call something that did. */
function isChapters(origin: Origin | undefined): origin is Origin {
  const frames = origin?.stack?.split('\n').slice(1) ?? [];
  const maker = frames.find(
    (frame) => !/<anonymous>\)$|node:internal|\/kit\/deferred\.ts:/.test(frame),
  );
  return placesIn(maker ?? '').length > 0;
}

/** Healthy code has pending promises too: loops that began long ago, and waits that just began. */
function stuckAmong(pending: readonly Origin[], { sim }: Scene): Origin | undefined {
  const patience = sim?.limits.patience ?? 0;
  const callBegan = (sim?.now ?? 0) - patience;
  const sinceCall = pending.filter(
    ({ time }) => callBegan >= 0 && time >= callBegan && time <= callBegan + patience / 2,
  );
  const latest = pending.filter(({ time }) => time === pending.at(-1)?.time);
  const suspects = sinceCall.length > 0 ? sinceCall : latest;
  return innermost(suspects.filter(({ waits }) => waits)) ?? suspects.at(-1);
}

/** Follows the oldest wait down into the calls that it waits for. */
function innermost(waits: readonly Origin[]): Origin | undefined {
  const [oldest, ...others] = waits;
  const [start] = placesIn(oldest?.stack ?? '');
  const depthOf = ({ stack = '' }: Origin): number =>
    placesIn(stack).findIndex(({ file, line }) => file === start?.file && line === start.line);
  return others.reduce(
    (best, wait) => (best && depthOf(wait) > depthOf(best) ? wait : best),
    oldest,
  );
}
