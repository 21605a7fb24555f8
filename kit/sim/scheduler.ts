import type { Milliseconds } from '../env.ts';
import { afterPromises, afterTurn } from './drain.ts';
import { NeverSettled } from './errors.ts';
import type { Process } from './process.ts';
import { Event, EventQueue } from './queue.ts';

/** Times are multiples of a power of two, so adding and subtracting them is exact. */
export const TICKS_PER_MILLISECOND = 64;
/** The real event loop gets a turn this often, to report rejections and to show signs of life. */
const EVENTS_PER_TURN = 512;
/** A loop that lets no time pass would never reach the time limit, so it has a limit of its own. */
const EVENTS_PER_INSTANT = 250_000;

/** Virtual time: runs one event, lets its promises settle, and jumps to the next. */
export class Scheduler {
  now: Milliseconds = 0;
  /** The process whose event is running. */
  current: Process | undefined;
  private readonly queue = new EventQueue();
  private scheduled = 0;
  private ran = 0;
  private ranThisInstant = 0;
  private failure: { error: unknown } | undefined;

  constructor(
    private readonly timeLimit: Milliseconds,
    /** Runs after each event. Returns true if it settled a promise, which must run its course. */
    private readonly afterEvent: () => boolean,
  ) {}

  schedule(delay: Milliseconds, action: () => void, process?: Process): Event {
    const ticks = delay > 0 ? Math.ceil(delay * TICKS_PER_MILLISECOND) : 0;
    const time = this.now + ticks / TICKS_PER_MILLISECOND;
    const event = new Event(time, this.scheduled++, process, action);
    this.queue.push(event);
    return event;
  }

  /** Puts back an event that a paused process missed. It keeps its place in the order. */
  requeue(event: Event): void {
    this.queue.push(event);
  }

  /** Ends the run with this error, unless an earlier one already has. */
  fail(error: unknown): void {
    this.failure ??= { error };
  }

  /** Runs events until `isDone` or a failure. */
  run(isDone: () => boolean): Promise<void> {
    return new Promise((resolve, reject) => {
      const finish = (): void => (this.failure ? reject(this.failure.error) : resolve());
      const step = (): void => {
        try {
          if (!this.failure && this.afterEvent()) return afterPromises(step);
          if (this.failure || isDone()) return afterTurn(finish);
          this.runNext();
        } catch (error) {
          this.fail(error);
        }
        if (++this.ran % EVENTS_PER_TURN === 0) afterTurn(step);
        else afterPromises(step);
      };
      afterPromises(step);
    });
  }

  private runNext(): void {
    for (let event = this.queue.pop(); event; event = this.queue.pop()) {
      const { action, process, time } = event;
      if (!action || process?.state === 'dead') continue;
      this.advanceTo(time);
      if (process?.state === 'paused') {
        process.missed.push(event);
        continue;
      }
      this.current = process;
      action();
      return;
    }
    throw new NeverSettled(
      'The run waits for a promise, and nothing is left that could settle it.',
    );
  }

  private advanceTo(time: Milliseconds): void {
    if (time > this.timeLimit) {
      throw new NeverSettled(`The run had not ended after ${this.timeLimit / 1000} virtual s.`);
    }
    if (time > this.now) {
      this.now = time;
      this.ranThisInstant = 0;
    } else if (time === this.now && ++this.ranThisInstant > EVENTS_PER_INSTANT) {
      throw new NeverSettled(`Virtual time stood still for ${EVENTS_PER_INSTANT} events in a row.`);
    }
  }
}
