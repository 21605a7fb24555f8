import { resetElectionTimer } from './election.ts';
import type { LeaderMessage, Message } from './messages.ts';
import type { Server } from './server.ts';
import type { Term } from './types.ts';

/** Becomes a follower that knows no leader. The term and the vote stay as they are. */
export function stepDown(server: Server): void {
  // #region election: A leader has no election timer running, so it needs one again. Any other
  //   server's timer runs on undisturbed.
  if (server.role === 'leader') resetElectionTimer(server);
  server.become('follower');
  // #endregion
}

/** Reacts to the term in a message, before anything else is done with that message. */
export function observeTerm(server: Server, term: Term): void {
  // #region election: Enter a later term as a follower that has not voted. Ignore any other.
  if (term <= server.term) return;
  server.term = term;
  server.votedFor = undefined;
  // #region +persistence: Save the new term.
  server.storage.saveVote(server.term, server.votedFor);
  // #endregion
  stepDown(server);
  // #endregion
}

/** Reacts to a request from a server that claims to lead. Returns false if it must be refused. */
export function followLeader(server: Server, request: LeaderMessage): boolean {
  // #region election: Refuse a leader of an earlier term. Follow any other, and put off the next
  //   election.
  observeTerm(server, request.term);
  if (request.term < server.term) return false;
  server.become('follower', request.leader);
  resetElectionTimer(server);
  // #region +prevote: Note the time in `leaderHeardAt`.
  server.leaderHeardAt = server.env.clock.now();
  // #endregion
  return true;
  // #endregion
}

/** Reacts to the term in a reply. Returns whether the rest of the reply still means anything. */
export function isCurrent(server: Server, request: Message, reply: Message): boolean {
  // #region election: A reply counts only while we are still in the term in which we asked.
  observeTerm(server, reply.term);
  // The reply's own term proves nothing: a late request is answered with the answerer's new term.
  return request.term === server.term;
  // #endregion
}
