import type { Milliseconds } from '#kit';
import { todo } from '#kit/todo';

/** A member's estimate of its own health, which Lifeguard calls the local health multiplier. */
export class Awareness {
  /** From 0, which is healthy, up to `maxMultiplier - 1`. */
  score = 0;

  constructor(private readonly maxMultiplier: number) {}

  /** The time to allow for something that a healthy member would give this long. */
  stretch(time: Milliseconds): Milliseconds {
    return time * (this.score + 1);
  }

  /** `nacksWanted` is how many helpers were asked for a nack, and `nacks` how many came. */
  recordProbe(answered: boolean, nacksWanted: number, nacks: number): void {
    // Step 7 (lifeguard): An answered probe takes 1 off the score. A failed one adds 1 for each
    //   nack that is missing, or just 1 if none was wanted.
    todo('lifeguard');
  }

  recordRefutation(): void {
    this.adjust(1);
  }

  private adjust(change: number): void {
    // Step 7 (lifeguard): Keep the score within its range.
    todo('lifeguard');
  }
}
