import { todo } from '#kit/todo';
import { mayCampaign } from './membership.ts';
import { RequestVote, type VoteReply, type VoteRequest } from './messages.ts';
import { startLeading } from './pipeline.ts';
import { startPreVote } from './prevote.ts';
import { hasMajority } from './quorum.ts';
import { appendEntry } from './replication.ts';
import type { Server } from './server.ts';
import { isCurrent, observeTerm } from './terms.ts';
import type { ServerId, Term } from './types.ts';

/** Starts the wait for a leader afresh. If it runs out, `onElectionTimeout` is called. */
export function resetElectionTimer(server: Server): void {
  // Step 2 (election): Cancel `server.electionTimer` and set another. Draw a new random timeout
  //   between the two settings every time.
  todo('election');
}

export function onElectionTimeout(server: Server): void {
  if (server.stopped) return;
  if (!mayCampaign(server)) {
    server.become('follower');
    resetElectionTimer(server);
  } else if (server.settings.preVote) {
    startPreVote(server);
  } else {
    startElection(server);
  }
}

/** This server's case for leading the given term. */
export function voteRequest(server: Server, term: Term): VoteRequest {
  const { lastIndex, lastTerm } = server.log;
  return { term, candidate: server.id, lastLogIndex: lastIndex, lastLogTerm: lastTerm };
}

export function startElection(server: Server): void {
  // Step 2 (election): Enter the next term as a candidate that has voted for itself, with an empty
  //   tally and a fresh timer. Then call `requestVotes`.
  // Later, in step 5 (persistence): Save the term and the vote. Build the request now, and send it
  //   only once they are on disk.
  todo('election');
}

function requestVotes(server: Server, request: VoteRequest): void {
  // Step 2 (election): Send the request to the other voters, and pass each reply to `countVote`.
  //   Count your own vote the same way, so that a cluster of one elects itself.
  todo('election');
}

function countVote(server: Server, voter: ServerId, request: VoteRequest, reply: VoteReply): void {
  // Step 2 (election): Count a vote only if it is for the election that you are still running. With
  //   a majority, become leader.
  todo('election');
}

function becomeLeader(server: Server): void {
  // Step 2 (election): Stop the election timer, and call `startLeading`.
  // Later, in step 4 (commit): Append a no-op, so that this term has an entry to commit.
  todo('election');
}

/** Decides a vote. A candidate that asks again in the same term gets the same answer. */
export function onRequestVote(server: Server, request: VoteRequest): VoteReply {
  // Step 2 (election): Grant one vote a term, to a candidate whose log is at least as fresh as
  //   yours. Only a granted vote puts off your own election.
  // Later, in step 5 (persistence): Save the vote.
  todo('election');
}
