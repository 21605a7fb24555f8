import { writeFileSync } from 'node:fs';
import { format } from 'node:util';
import { serialize } from 'node:v8';
import { deferred } from '#kit';
import { Flood, type Simulation } from '#kit/sim';
import { NotWrittenYet } from '#kit/todo';
import { Misuse } from './guards.ts';
import { runSettings } from './run.ts';

/** Something that went wrong. */
export interface Trouble {
  readonly error: unknown;
  /** The promise that was rejected with the error, if nothing handled it. */
  readonly unhandled?: Promise<unknown>;
}

const SHOWN_LINES = 12;
const LONGEST_LINE = 200;
const SAVED_EVENTS = 100_000;

/** One go at a piece of test code: a plain test, one seed of a simulated one, or loading a file. */
export class Scene {
  /** The scene in play. Tests in one process take turns. */
  static current: Scene | undefined;

  private readonly lines: string[] = [];
  private readonly interrupted = deferred();
  private interruption: Trouble | undefined;

  constructor(
    private readonly action: () => unknown,
    readonly sim?: Simulation,
  ) {}

  /** Gives the cause of the failure, if there is one. */
  async play(): Promise<Trouble | undefined> {
    const { sim, action } = this;
    Scene.current = this;
    let thrown: Trouble | undefined;
    try {
      await (sim
        ? sim.run(async () => action())
        : Promise.race([action(), this.interrupted.promise]));
    } catch (error) {
      thrown = { error };
    }
    // Node reports an unhandled rejection only when the event loop turns.
    await new Promise(setImmediate);
    Scene.current = undefined;
    return rootCause(thrown, this.interruption);
  }

  /** Ends the scene for a reason that the test's own code may never get to see. */
  interrupt(trouble: Trouble): void {
    this.interruption ??= trouble;
    this.sim?.fail(trouble.error);
    this.interrupted.resolve();
  }

  log(text: string): void {
    if (this.sim) this.sim.trace.remark('log', this.sim.current?.name, text);
    else if (this.lines.push(text) > SHOWN_LINES) this.lines.shift();
  }

  /** The last lines logged. In a simulation each has its virtual time and its node. */
  logs(): string[] {
    const logged = this.sim?.trace.events.flatMap((event) => (event.kind === 'log' ? event : []));
    const lines =
      // Nothing checks types before a run, so `text` may be any value.
      logged?.slice(-SHOWN_LINES).map(({ time, node = 'test', text }) => {
        return `${time.toFixed(1).padStart(9)} ms  ${node}  ${format(text)}`;
      }) ?? this.lines;
    return lines.map((line) => {
      const flat = line.replace(/\s*\n\s*/g, ' ');
      return flat.length > LONGEST_LINE ? `${flat.slice(0, LONGEST_LINE)}…` : flat;
    });
  }

  /** Leaves the trace where the grader asked for it. */
  saveEvents(): void {
    const { eventsFile } = runSettings();
    if (!eventsFile || !this.sim) return;
    const events = this.sim.trace
      .latest(SAVED_EVENTS)
      .map((event) => (event.kind === 'message' ? event : { ...event, text: format(event.text) }));
    writeFileSync(eventsFile, serialize(events));
  }
}

/** A failed check is often the symptom of an earlier rejection, which Node reports late. */
function rootCause(thrown?: Trouble, interruption?: Trouble): Trouble | undefined {
  if (interruption?.error instanceof Misuse) return interruption;
  const speaksForItself = thrown?.error instanceof NotWrittenYet || thrown?.error instanceof Flood;
  return speaksForItself ? thrown : (interruption ?? thrown);
}
