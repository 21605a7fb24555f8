import { format } from 'node:util';
import { NeverSettled } from '#kit/sim';
import { describe } from './attempt.ts';
import { installGuards } from './guards.ts';
import { tell } from './journal.ts';
import { startPulse } from './pulse.ts';
import { runSettings, runSources } from './run.ts';
import { Scene, type Trouble } from './scene.ts';

let installed = false;
/** Trouble that came while no scene was in play, as in a hook. */
let stray: Trouble | undefined;

/** Routes everything that chapter code can do behind a test's back to the scene in play. */
export function watchSurroundings(): void {
  captureConsole();
  if (installed) return;
  installed = true;
  installGuards(runSources(), (error) => interrupt({ error }));
  process.on('unhandledRejection', (error, unhandled) => interrupt({ error, unhandled }));
  process.on('uncaughtException', (error) => interrupt({ error }));
  if (!runSettings().graded) return;

  startPulse();
  // The grader's worker keeps nothing of its own alive, so an empty event loop proves a dead end.
  process.on('beforeExit', () => {
    const error = new NeverSettled(
      'The test waits for it, and nothing is left that could settle it.',
    );
    interrupt({ error });
  });
}

export function throwStrayTrouble(): void {
  const trouble = stray;
  stray = undefined;
  if (trouble) throw trouble.error;
}

function interrupt(trouble: Trouble): void {
  if (Scene.current) return Scene.current.interrupt(trouble);
  stray ??= trouble;
  tell({ type: 'failed', finding: describe(trouble) });
}

const captured = new WeakSet<Console>();

/** Vitest swaps the console for its own, so this is called for each file. */
function captureConsole(): void {
  if (captured.has(console)) return;
  captured.add(console);
  const { graded } = runSettings();
  for (const method of ['log', 'info', 'debug', 'warn', 'error'] as const) {
    const print = console[method];
    console[method] = (...args: unknown[]): void => {
      Scene.current?.log(format(...args));
      if (!graded) print(...args);
    };
  }
}
