import { stepDownIfRemoved } from './membership.ts';
import { execute } from './proposals.ts';
import { majorityIndex } from './quorum.ts';
import type { Server } from './server.ts';
import { snapshotIfDue } from './snapshots.ts';
import type { Index } from './types.ts';

/** On the leader: commits as much as the commit rule allows. On any other server, does nothing. */
export function advanceCommit(server: Server): void {
  // #region commit: Find the highest index that a majority holds, and commit up to it only if that
  //   entry is from the current term.
  const { leadership } = server;
  if (!leadership) return;

  const index = majorityIndex(server.configuration, (id) =>
    id === server.id ? leadership.ownMatch : leadership.follower(id).match,
  );
  // A later leader can still overwrite an older term's entry, however many hold it (Figure 8).
  if (server.log.termAt(index) !== server.term) return;
  commitUpTo(server, index);
  // #region +membership: After committing, call `stepDownIfRemoved`.
  stepDownIfRemoved(server);
  // #endregion
  // #endregion
}

/** On any server: learns that the log is committed up to `index`, and applies it before returning. */
export function commitUpTo(server: Server, index: Index): void {
  // #region commit: Raise `commitIndex`, and never lower it. Pass each newly committed entry to
  //   `execute`, in order, and keep `lastApplied` in step.
  if (index <= server.commitIndex) return;
  server.commitIndex = index;
  for (const entry of server.log.slice(server.lastApplied + 1, index)) {
    server.lastApplied = entry.index;
    execute(server, entry);
  }
  // #region +snapshots: After applying, call `snapshotIfDue`.
  snapshotIfDue(server);
  // #endregion
  // #endregion
}

/** Whether an entry of the current term is committed. Until then, a leader's commit index may lag. */
export function hasCommittedInTerm(server: Server): boolean {
  return server.log.termAt(server.commitIndex) === server.term;
}
