import { BadInput } from '#kit';
import { startElection } from './election.ts';
import { Busy, TimedOut } from './errors.ts';
import type { Follower } from './follower.ts';
import type { Leadership } from './leadership.ts';
import { mayCampaign } from './membership.ts';
import { type LeaderMessage, type Message, TimeoutNow } from './messages.ts';
import type { Server } from './server.ts';
import { followLeader } from './terms.ts';
import type { ServerId } from './types.ts';

/** On the leader: hands over to this voter, or by default to the one that is furthest along. */
export async function transferLeadership(server: Server, to?: ServerId): Promise<void> {
  const leadership = server.requireLeadership();
  if (leadership.transferring) throw new Busy('The leader is already handing over.');

  const [successor] = [...leadership.followers.values()]
    .filter(({ member }) => member.voter && (to === undefined || member.id === to))
    .sort((a, b) => b.match - a.match);
  if (!successor)
    throw new BadInput(`${server.id} has no other voter${to ? ` called ${to}` : ''}.`);
  await handOver(server, leadership, successor);
}

/** Resolves once this server has lost its office. If it throws `TimedOut`, this server leads on. */
async function handOver(
  server: Server,
  leadership: Leadership,
  successor: Follower,
): Promise<void> {
  // #region membership: Hold back new writes, bring the successor up to date, and tell it to
  //   campaign.
  const patience = server.settings.maxElectionTimeout;
  const request = { term: server.term, leader: server.id };
  leadership.transferring = true;
  if (await leadership.until(() => successor.match === server.log.lastIndex, patience)) {
    server.send(successor.member, TimeoutNow, request);
    if (await leadership.endsWithin(patience)) return;
  }
  leadership.transferring = false;
  throw new TimedOut(`${successor.member.id} did not take over, so ${server.id} still leads.`);
  // #endregion
}

export function onTimeoutNow(server: Server, request: LeaderMessage): Message {
  // #region membership: If this is your leader and you may campaign, start an election. Skip the
  //   pre-vote, which the others would refuse because they have a live leader.
  if (followLeader(server, request) && mayCampaign(server)) startElection(server);
  return { term: server.term };
  // #endregion
}
