import { todo } from '#kit/todo';
import { PART_OVERHEAD } from './wire/index.ts';

export interface Broadcast {
  /** An encoded message. */
  readonly bytes: Uint8Array;
  /** What it is about. A queue holds only the latest broadcast with each key, and all with none. */
  readonly key?: string;
  /** Called once, when the broadcast has been sent often enough or has been replaced. */
  readonly onDone?: () => void;
}

interface Queued extends Broadcast {
  transmits: number;
}

/** How often each member sends each broadcast, in a cluster with this many members. */
export function transmitLimit(multiplier: number, members: number): number {
  // Step 2 (broadcast): The multiplier, times log10(members + 1) rounded up.
  todo('broadcast');
}

/** Messages that wait for room in outgoing packets. Each is sent a limited number of times. */
export class BroadcastQueue {
  /** Newest first. */
  private queued: Queued[] = [];

  get size(): number {
    return this.queued.length;
  }

  add(broadcast: Broadcast): void {
    // Step 2 (broadcast): Remove any broadcast with the same key, and queue this one as never sent.
    todo('broadcast');
  }

  /** Chooses what goes into one packet. Each broadcast costs its length plus `PART_OVERHEAD`. */
  take(room: number, limit: number): Uint8Array[] {
    // Step 2 (broadcast): Take what fits, in the order that does the most good, and retire what has
    //   been sent often enough.
    todo('broadcast');
  }

  /** Removes the broadcasts that pass the test, and tells their owners. */
  private remove(test: (broadcast: Queued) => boolean): void {
    const removed = this.queued.filter(test);
    if (removed.length > 0) this.queued = this.queued.filter((broadcast) => !test(broadcast));
    for (const { onDone } of removed) onDone?.();
  }
}
