import { todo } from '#kit/todo';
import { resetElectionTimer } from './election.ts';
import type { LeaderMessage, Message } from './messages.ts';
import type { Server } from './server.ts';
import type { Term } from './types.ts';

/** Becomes a follower that knows no leader. The term and the vote stay as they are. */
export function stepDown(server: Server): void {
  // Step 2 (election): A leader has no election timer running, so it needs one again. Any other
  //   server's timer runs on undisturbed.
  todo('election');
}

/** Reacts to the term in a message, before anything else is done with that message. */
export function observeTerm(server: Server, term: Term): void {
  // Step 2 (election): Enter a later term as a follower that has not voted. Ignore any other.
  // Later, in step 5 (persistence): Save the new term.
  todo('election');
}

/** Reacts to a request from a server that claims to lead. Returns false if it must be refused. */
export function followLeader(server: Server, request: LeaderMessage): boolean {
  // Step 2 (election): Refuse a leader of an earlier term. Follow any other, and put off the next
  //   election.
  // Later, in step 6 (prevote): Note the time in `leaderHeardAt`.
  todo('election');
}

/** Reacts to the term in a reply. Returns whether the rest of the reply still means anything. */
export function isCurrent(server: Server, request: Message, reply: Message): boolean {
  // Step 2 (election): A reply counts only while we are still in the term in which we asked.
  todo('election');
}
