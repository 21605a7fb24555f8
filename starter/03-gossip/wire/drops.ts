import { type Address, BadInput, type Env, type Milliseconds } from '#kit';
import type { Metrics } from '../metrics.ts';

/** Why something was dropped. Each is counted as `dropped.<reason>`. */
export type DropReason =
  | 'busy' // Too many streams are open, or they hold too many bytes.
  | 'checksum'
  | 'cidr' // The sender is outside the allowed networks.
  | 'encryption' // No key fits, or only one side encrypts.
  | 'inflated' // It would decompress to more than the limit.
  | 'label'
  | 'malformed'
  | 'nested' // Values nest too deeply, or a wrapper is inside one that may not hold it.
  | 'oversized'
  | 'stalled' // A stream did not bring a whole request in time.
  | 'truncated'
  | 'unknown-type';

/** Bytes that we will not act on. */
export class Unacceptable extends BadInput {
  constructor(
    readonly reason: DropReason,
    message: string,
  ) {
    super(message);
  }
}

const QUIET_TIME: Milliseconds = 60_000;

/** Counts every drop, and logs each reason once a minute at most, so no sender can fill the log. */
export class Drops {
  private readonly loggedAt = new Map<DropReason, Milliseconds>();

  constructor(
    private readonly env: Env,
    private readonly metrics: Metrics,
  ) {}

  /** Takes whatever a decoder threw. Anything but an `Unacceptable` is a bug of ours. */
  record(error: unknown, from: Address): void {
    if (!(error instanceof Unacceptable)) return this.env.trace.bug(error);
    this.metrics.count(`dropped.${error.reason}`);

    const now = this.env.clock.now();
    if (now - (this.loggedAt.get(error.reason) ?? -Infinity) < QUIET_TIME) return;
    this.loggedAt.set(error.reason, now);
    this.env.trace.log(`dropped what ${from} sent (${error.reason}): ${error.message}`);
  }
}

/** Makes a peer's text fit for one line of a log. */
export function printable(text: string, length = 300): string {
  const line = text.slice(0, length).replace(/\p{Cc}/gu, ' ');
  return text.length > length ? `${line}…` : line;
}
