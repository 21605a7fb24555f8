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
  // Step 6 (prevote): Count a yes only if it is about the term that you still want. With a
  //   majority, start a real election.
  todo('prevote');
}

/** Says whether this server would vote. It changes nothing: not the term, the vote or the timer. */
export function onPreVote(server: Server, request: VoteRequest): VoteReply {
  // Step 6 (prevote): Say yes only if the lesson's three conditions hold.
  todo('prevote');
}

function hasLiveLeader(server: Server): boolean {
  // Step 6 (prevote): Use the role and `leaderHeardAt`.
  todo('prevote');
}

/** On the leader, before each heartbeat: gives up an office that it can no longer carry out. */
export function checkQuorum(server: Server, leadership: Leadership): void {
  // Step 6 (prevote): Step down unless a majority has answered recently enough.
  todo('prevote');
}
