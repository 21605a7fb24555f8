import { todo } from '#kit/todo';
import { stepDownIfRemoved } from './membership.ts';
import { execute } from './proposals.ts';
import { majorityIndex } from './quorum.ts';
import type { Server } from './server.ts';
import { snapshotIfDue } from './snapshots.ts';
import type { Index } from './types.ts';

/** On the leader: commits as much as the commit rule allows. On any other server, does nothing. */
export function advanceCommit(server: Server): void {
  // Step 4 (commit): Find the highest index that a majority holds, and commit up to it only if that
  //   entry is from the current term.
  // Later, in step 8 (membership): After committing, call `stepDownIfRemoved`.
  todo('commit');
}

/** On any server: learns that the log is committed up to `index`, and applies it before returning. */
export function commitUpTo(server: Server, index: Index): void {
  // Step 4 (commit): Raise `commitIndex`, and never lower it. Pass each newly committed entry to
  //   `execute`, in order, and keep `lastApplied` in step.
  // Later, in step 7 (snapshots): After applying, call `snapshotIfDue`.
  todo('commit');
}

/** Whether an entry of the current term is committed. Until then, a leader's commit index may lag. */
export function hasCommittedInTerm(server: Server): boolean {
  return server.log.termAt(server.commitIndex) === server.term;
}
