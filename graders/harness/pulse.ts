import { tell } from './journal.ts';
import { placesIn } from './places.ts';
import { Scene } from './scene.ts';

const BEAT_INTERVAL = 100;
/** A stall this long will probably be fatal, and the trace cannot be saved once it is. */
const SAVE_AFTER = 2000;

/** Shows the grader's watchdog that the event loop turns, and answers it when the loop does not. */
export function startPulse(): void {
  let lastTurn = process.cpuUsage();
  let saved = false;
  setInterval(() => {
    lastTurn = process.cpuUsage();
    saved = false;
    tell({ type: 'beat' });
  }, BEAT_INTERVAL).unref();

  // The worker's sentinel thread makes this run on top of whatever code is stuck.
  const takeSample = (): void => {
    const { user, system } = process.cpuUsage(lastTurn);
    const busy = (user + system) / 1000;
    if (busy > SAVE_AFTER && !saved) {
      saved = true;
      Scene.current?.saveEvents();
    }
    const places = placesIn(new Error().stack ?? '');
    tell({ type: 'sample', sample: { busy, places, logs: Scene.current?.logs() ?? [] } });
  };
  Object.assign(globalThis, { workbookTakeSample: takeSample });
}
