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
  // #region election: Cancel `server.electionTimer` and set another. Draw a new random timeout
  //   between the two settings every time.
  const { env, settings } = server;
  const timeout = env.random.between(settings.minElectionTimeout, settings.maxElectionTimeout);
  server.electionTimer?.cancel();
  server.electionTimer = env.clock.after(timeout, () => onElectionTimeout(server));
  // #endregion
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
  // #region election: Enter the next term as a candidate that has voted for itself, with an empty
  //   tally and a fresh timer. Then call `requestVotes`.
  server.term += 1;
  server.votedFor = server.id;
  server.votes.clear();
  server.become('candidate');
  resetElectionTimer(server);

  const request = voteRequest(server, server.term);
  // #region +persistence: Save the term and the vote. Build the request now, and send it only
  //   once they are on disk.
  server.storage.saveVote(server.term, server.votedFor);
  server.afterSync(() => requestVotes(server, request));
  // #interim
  // requestVotes(server, request);
  // #endregion
  // #endregion
}

function requestVotes(server: Server, request: VoteRequest): void {
  // #region election: Send the request to the other voters, and pass each reply to `countVote`.
  //   Count your own vote the same way, so that a cluster of one elects itself.
  for (const voter of server.otherVoters) {
    server.send(voter, RequestVote, request, (reply) =>
      countVote(server, voter.id, request, reply),
    );
  }
  countVote(server, server.id, request, { term: request.term, granted: true });
  // #endregion
}

function countVote(server: Server, voter: ServerId, request: VoteRequest, reply: VoteReply): void {
  // #region election: Count a vote only if it is for the election that you are still running. With
  //   a majority, become leader.
  if (!isCurrent(server, request, reply) || server.role !== 'candidate' || !reply.granted) return;
  server.votes.add(voter);
  if (hasMajority(server.configuration, (id) => server.votes.has(id))) becomeLeader(server);
  // #endregion
}

function becomeLeader(server: Server): void {
  // #region election: Stop the election timer, and call `startLeading`.
  server.electionTimer?.cancel();
  startLeading(server);
  // #region +commit: Append a no-op, so that this term has an entry to commit.
  appendEntry(server, { kind: 'noop' });
  // #endregion
  // #endregion
}

/** Decides a vote. A candidate that asks again in the same term gets the same answer. */
export function onRequestVote(server: Server, request: VoteRequest): VoteReply {
  // #region election: Grant one vote a term, to a candidate whose log is at least as fresh as
  //   yours. Only a granted vote puts off your own election.
  observeTerm(server, request.term);
  const granted =
    request.term === server.term &&
    (server.votedFor === undefined || server.votedFor === request.candidate) &&
    !server.log.isFresherThan(request.lastLogIndex, request.lastLogTerm);

  if (granted) {
    server.votedFor = request.candidate;
    // #region +persistence: Save the vote.
    server.storage.saveVote(server.term, server.votedFor);
    // #endregion
    resetElectionTimer(server);
  }
  return { term: server.term, granted };
  // #endregion
}
