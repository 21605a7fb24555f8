import { resetElectionTimer, startElection, voteRequest } from './election.ts';
import type { Leadership } from './leadership.ts';
import { PreVote, type VoteReply, type VoteRequest } from './messages.ts';
import { hasMajority } from './quorum.ts';
import type { Server } from './server.ts';
import { observeTerm, stepDown } from './terms.ts';
import type { ServerId } from './types.ts';

/** Asks whether this server could win the next term, without entering that term. */
export function startPreVote(server: Server): void {
  // #region prevote: Become a pre-candidate with an empty tally and a fresh timer. Ask the other
  //   voters, and pass each reply, and your own yes, to `countPreVote`.
  server.votes.clear();
  server.become('pre-candidate');
  resetElectionTimer(server);

  const request = voteRequest(server, server.term + 1);
  for (const voter of server.otherVoters) {
    server.send(voter, PreVote, request, (reply) => countPreVote(server, voter.id, request, reply));
  }
  countPreVote(server, server.id, request, { term: server.term, granted: true });
  // #endregion
}

function countPreVote(
  server: Server,
  voter: ServerId,
  request: VoteRequest,
  reply: VoteReply,
): void {
  // #region prevote: Count a yes only if it is about the term that you still want. With a
  //   majority, start a real election.
  observeTerm(server, reply.term);
  const stillAsking = server.role === 'pre-candidate' && request.term === server.term + 1;
  if (!stillAsking || !reply.granted) return;
  server.votes.add(voter);
  if (hasMajority(server.configuration, (id) => server.votes.has(id))) startElection(server);
  // #endregion
}

/** Says whether this server would vote. It changes nothing: not the term, the vote or the timer. */
export function onPreVote(server: Server, request: VoteRequest): VoteReply {
  // #region prevote: Say yes only if the lesson's three conditions hold.
  const granted =
    request.term > server.term &&
    !server.log.isFresherThan(request.lastLogIndex, request.lastLogTerm) &&
    !hasLiveLeader(server);
  return { term: server.term, granted };
  // #endregion
}

function hasLiveLeader(server: Server): boolean {
  // #region prevote: Use the role and `leaderHeardAt`.
  const silence = server.env.clock.now() - server.leaderHeardAt;
  return server.role === 'leader' || silence < server.settings.minElectionTimeout;
  // #endregion
}

/** On the leader, before each heartbeat: gives up an office that it can no longer carry out. */
export function checkQuorum(server: Server, leadership: Leadership): void {
  // #region prevote: Step down unless a majority has answered recently enough.
  const since = server.env.clock.now() - server.settings.maxElectionTimeout;
  const isInTouch = (id: ServerId): boolean =>
    id === server.id || leadership.follower(id).heardAt >= since;
  if (!hasMajority(server.configuration, isInTouch)) stepDown(server);
  // #endregion
}
