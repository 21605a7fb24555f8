import type { Milliseconds } from '../env.ts';
import { type Scheduler, TICKS_PER_MILLISECOND } from './scheduler.ts';

/** Every simulation begins at the start of 2030. */
const EPOCH = Date.UTC(2030, 0, 1);

export interface Skew {
  /** How far the wall clock is from the truth. */
  readonly offset?: Milliseconds;
  /** How fast the clock runs: 1.1 gains a tenth. A timer that is already set never comes sooner. */
  readonly rate?: number;
}

/** The clock of one machine, which need not agree with any other. */
export class HostClock {
  rate = 1;
  private offset = 0;
  /** The virtual time at which the rate last changed, and what this clock had counted by then. */
  private since = 0;
  private counted = 0;

  constructor(
    private readonly scheduler: Scheduler,
    private readonly origin: Milliseconds,
  ) {}

  now(): Milliseconds {
    // Whole ticks, so that the difference between two readings is exact at any rate.
    const ticks = Math.floor(this.elapsed() * TICKS_PER_MILLISECOND);
    return this.origin + ticks / TICKS_PER_MILLISECOND;
  }

  wall(): Milliseconds {
    return Math.floor(EPOCH + this.offset + this.elapsed());
  }

  skew({ offset = this.offset, rate = this.rate }: Skew): void {
    if (!(rate > 0)) throw new RangeError(`A clock's rate must be above 0, not ${rate}.`);
    this.counted = this.elapsed();
    this.since = this.scheduler.now;
    this.offset = offset;
    this.rate = rate;
  }

  private elapsed(): Milliseconds {
    return this.counted + (this.scheduler.now - this.since) * this.rate;
  }
}
