import { todo } from '#kit/todo';
import { advanceCommit, commitUpTo } from './commit.ts';
import type { Follower } from './follower.ts';
import type { Log } from './log.ts';
import type { AppendReply, AppendRequest, Conflict } from './messages.ts';
import { replicate } from './pipeline.ts';
import type { Server } from './server.ts';
import { followLeader } from './terms.ts';
import type { Entry, Index, Payload } from './types.ts';

/** On the leader: adds an entry to the end of the log, and starts to replicate it. */
export function appendEntry(server: Server, payload: Payload): void {
  // Step 3 (replication): Give the payload the next index and the current term, append it, and call
  //   `replicate`.
  // Later, in step 4 (commit): Count the leader's own copy in `ownMatch`, and try to commit.
  // Later, in step 5 (persistence): Save the entry. Send it at once, but count your own copy only
  //   when it is on disk.
  todo('replication');
}

/** On a follower: takes entries from the leader. A heartbeat is checked like any other request. */
export function onAppendEntries(server: Server, request: AppendRequest): AppendReply {
  if (!followLeader(server, request)) return { term: server.term, success: false };

  // Step 3 (replication): If the logs do not match just before the new entries, refuse, and say
  //   where the conflict is. Otherwise merge the entries.
  // Later, in step 4 (commit): Commit what the leader has, but nothing past the last index that
  //   this request vouches for.
  // Later, in step 5 (persistence): Save the entries that the merge added.
  // The next line is a stand-in, for you to replace in step 3.
  return { term: server.term, success: true };
}

/** On a follower whose log does not match the leader's at `index`: what to tell the leader. */
function describeConflict(log: Log, index: Index): Conflict {
  // Step 3 (replication): See `Conflict` in messages.ts for the two cases.
  todo('replication');
}

/** On the leader: learns from a reply of this term. Replies can come late, twice or out of order. */
export function onAppendReply(
  server: Server,
  follower: Follower,
  request: AppendRequest,
  reply: AppendReply,
): void {
  // Step 3 (replication): On success, raise `match` to what the request proves, and keep `next`
  //   beyond it. On a conflict, back off. A yes lowers neither number, and a no raises neither.
  // Later, in step 4 (commit): After a success, try to commit.
}

/** On the leader: the index to try next, which skips a whole term of the follower's at a time. */
function backOff(log: Log, conflict: Conflict): Index {
  // Step 3 (replication): If you hold entries of the conflict's term, go on after your last one.
  //   Otherwise go on from the conflict's index.
  todo('replication');
}
