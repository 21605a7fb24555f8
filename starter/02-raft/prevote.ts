import { todo } from '#kit/todo';
import { resetElectionTimer, startElection, voteRequest } from './election.ts';
import type { Leadership } from './leadership.ts';
import { PreVote, type VoteReply, type VoteRequest } from './messages.ts';
import { hasMajority } from './quorum.ts';
import type { Server } from './server.ts';
import { observeTerm, stepDown } from './terms.ts';
import type { ServerId } from './types.ts';

/** Asks whether this server could win the next term, without entering that term. */
export function startPreVote(server: Server): void {
  // Step 6 (prevote): Become a pre-candidate with an empty tally and a fresh timer. Ask the other
  //   voters, and pass each reply, and your own yes, to `countPreVote`.
  todo('prevote');
}

function countPreVote(
  server: Server,
  voter: ServerId,
  request: VoteRequest,
  reply: VoteReply,
): void {
  // Step 6 (prevote): Observe the reply's term. Count a yes only while you are a pre-candidate for
  //   the term that you asked about. With a majority, start a real election.
  todo('prevote');
}

/** Says whether this server would vote. It changes nothing: not the term, the vote or the timer. */
export function onPreVote(server: Server, request: VoteRequest): VoteReply {
  // Step 6 (prevote): Say yes to a term later than yours and a log at least as fresh as yours,
  //   unless you have a live leader.
  todo('prevote');
}

function hasLiveLeader(server: Server): boolean {
  // Step 6 (prevote): You have one if you lead, or heard from a leader less than the minimum
  //   election timeout ago.
  todo('prevote');
}

/** On the leader, before each heartbeat: gives up an office that it can no longer carry out. */
export function checkQuorum(server: Server, leadership: Leadership): void {
  // Step 6 (prevote): Step down unless a majority, counting yourself, has answered within the
  //   maximum election timeout.
  todo('prevote');
}
