import type { Host } from './host.ts';
import type { Links } from './links.ts';
import type { Scheduler } from './scheduler.ts';

/** One direction of a connection. As in TCP, things arrive in order, and wait out a cut link. */
export class Lane {
  private readonly travelling: (() => void)[] = [];
  /** How many of those have made the trip, and would have arrived but for a cut. */
  private due = 0;

  constructor(
    private readonly scheduler: Scheduler,
    private readonly links: Links,
    private readonly from: Host,
    private readonly to: Host,
  ) {}

  carry(arrive: () => void): void {
    this.travelling.push(arrive);
    // Whichever trip ends first delivers the oldest item, which keeps the order.
    this.scheduler.schedule(this.links.latency(), () => {
      this.due++;
      this.deliver();
    });
  }

  private readonly deliver = (): void => {
    if (!this.links.reaches(this.from, this.to)) {
      this.links.onHeal(this.deliver);
      return;
    }
    for (const arrive of this.travelling.splice(0, this.due)) arrive();
    this.due = 0;
  };
}
