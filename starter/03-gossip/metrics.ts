/** Counts what happens, by name, such as `packets.sent` or `dropped.checksum`. */
export class Metrics {
  private readonly counters = new Map<string, number>();

  /** @param onCount Sees each change, to pass it to a metrics system. */
  constructor(private readonly onCount?: (name: string, amount: number) => void) {}

  count(name: string, amount = 1): void {
    this.counters.set(name, this.get(name) + amount);
    this.onCount?.(name, amount);
  }

  get(name: string): number {
    return this.counters.get(name) ?? 0;
  }

  all(): Record<string, number> {
    return Object.fromEntries(this.counters);
  }
}
