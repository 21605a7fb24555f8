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
  // #region replication: Give the payload the next index and the current term, append it, and call
  //   `replicate`.
  const entry: Entry = { ...payload, index: server.log.lastIndex + 1, term: server.term };
  server.log.append(entry);
  replicate(server);
  // #region +commit: Count the leader's own copy in `ownMatch`, and try to commit.
  const leadership = server.requireLeadership();
  const countOwnCopy = (): void => {
    leadership.ownMatch = entry.index;
    advanceCommit(server);
  };
  // #region +persistence: Save the entry. Send it at once, but count your own copy only when it is
  //   on disk.
  server.storage.saveEntries([entry]);
  server.afterSync(countOwnCopy);
  // #interim
  // countOwnCopy();
  // #endregion
  // #endregion
  // #endregion
}

/** On a follower: takes entries from the leader. A heartbeat is checked like any other request. */
export function onAppendEntries(server: Server, request: AppendRequest): AppendReply {
  if (!followLeader(server, request)) return { term: server.term, success: false };

  // #region +replication: If the logs do not match just before the new entries, refuse, and say
  //   where the conflict is. Otherwise merge the entries.
  const { log, term } = server;
  const { prevLogIndex, prevLogTerm, entries } = request;
  if (!log.matches(prevLogIndex, prevLogTerm)) {
    return { term, success: false, conflict: describeConflict(log, prevLogIndex) };
  }
  // #region +persistence: Save the entries that the merge added.
  server.storage.saveEntries(log.merge(entries));
  // #interim
  // log.merge(entries);
  // #endregion
  // #region +commit: Commit what the leader has, but nothing past the last index that this request
  //   vouches for.
  commitUpTo(server, Math.min(request.leaderCommit, prevLogIndex + entries.length));
  // #endregion
  return { term, success: true };
  // #interim
  // return { term: server.term, success: true };
  // #endregion
}

/** On a follower whose log does not match the leader's at `index`: what to tell the leader. */
function describeConflict(log: Log, index: Index): Conflict {
  // #region replication: See `Conflict` in messages.ts for the two cases.
  const term = log.termAt(index);
  if (term === undefined) return { index: log.lastIndex + 1 };

  let first = index;
  while (log.entryAt(first - 1)?.term === term) first--;
  return { term, index: first };
  // #endregion
}

/** On the leader: learns from a reply of this term. Replies can come late, twice or out of order. */
export function onAppendReply(
  server: Server,
  follower: Follower,
  request: AppendRequest,
  reply: AppendReply,
): void {
  // #region +replication: On success, raise `match` to what the request proves, and keep `next`
  //   beyond it. On a conflict, back off. A yes lowers neither number, and a no raises neither.
  if (reply.success) {
    follower.match = Math.max(follower.match, request.prevLogIndex + request.entries.length);
    follower.next = Math.max(follower.next, follower.match + 1);
    // #region +commit: After a success, try to commit.
    advanceCommit(server);
    // #endregion
  } else if (reply.conflict) {
    follower.next = Math.min(follower.next, backOff(server.log, reply.conflict));
  }
  // #endregion
}

/** On the leader: the index to try next, which skips a whole term of the follower's at a time. */
function backOff(log: Log, conflict: Conflict): Index {
  // #region replication: If you hold entries of the conflict's term, go on after your last one.
  //   Otherwise go on from the conflict's index.
  const shared = log.slice(conflict.index).findLast(({ term }) => term === conflict.term);
  return shared ? shared.index + 1 : conflict.index;
  // #endregion
}
