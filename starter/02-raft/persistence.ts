import { todo } from '#kit/todo';
import type { Saved } from './records.ts';
import type { Server } from './server.ts';
import { restoreSnapshot } from './snapshots.ts';

/** Every reply to another server passes through here on its way out. */
export async function whenDurable<Reply>(server: Server, reply: Reply): Promise<Reply> {
  // Step 5 (persistence): A reply is a promise that must outlive a crash. Hold it back until the
  //   storage has synced.
  return reply;
}

/** Brings a new `Server` back to where the last one on this disk left off. */
export function recover(server: Server, saved: Saved): void {
  // Step 5 (persistence): Restore the term, the vote and the log. What was committed is not saved:
  //   a leader will say.
  // Later, in step 7 (snapshots): If there is a snapshot, restore it before the entries that follow
  //   it.
  todo('persistence');
}
