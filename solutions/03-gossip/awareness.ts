import type { Milliseconds } from '#kit';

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
    // #region lifeguard: Work out whose fault the outcome was, and `adjust` the score.
    if (answered) this.adjust(-1);
    else this.adjust(nacksWanted === 0 ? 1 : Math.max(nacksWanted - nacks, 0));
    // #endregion
  }

  recordRefutation(): void {
    this.adjust(1);
  }

  private adjust(change: number): void {
    // #region lifeguard: Keep the score within its range.
    this.score = Math.min(Math.max(this.score + change, 0), this.maxMultiplier - 1);
    // #endregion
  }
}
