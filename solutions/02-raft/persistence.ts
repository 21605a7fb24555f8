import type { Saved } from './records.ts';
import type { Server } from './server.ts';
import { restoreSnapshot } from './snapshots.ts';

/** Every reply to another server passes through here on its way out. */
export async function whenDurable<Reply>(server: Server, reply: Reply): Promise<Reply> {
  // #region +persistence: A reply is a promise that must outlive a crash. Hold it back until the
  //   storage has synced.
  await server.storage.synced();
  // #endregion
  return reply;
}

/** Brings a new `Server` back to where the last one on this disk left off. */
export function recover(server: Server, saved: Saved): void {
  // #region persistence: Restore the term, the vote and the log. What was committed is not saved:
  //   a leader will say.
  server.term = saved.term;
  server.votedFor = saved.votedFor;
  // #region +snapshots: If there is a snapshot, restore it before the entries that follow it.
  if (saved.snapshot) restoreSnapshot(server, saved.snapshot);
  // #endregion
  for (const entry of saved.entries) server.log.append(entry);
  // #endregion
}
