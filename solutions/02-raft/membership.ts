import type { Address } from '#kit';
import { hasCommittedInTerm } from './commit.ts';
import { Busy, TimedOut } from './errors.ts';
import { type MemberChange, withChange } from './members.ts';
import { propose } from './proposals.ts';
import { isVoter } from './quorum.ts';
import type { Server } from './server.ts';
import { stepDown } from './terms.ts';
import type { Index, ServerId } from './types.ts';

/** On the leader: changes one member. Resolves with the entry's index once it is committed. */
export async function changeMember(server: Server, change: MemberChange): Promise<Index> {
  // #region membership: Once it is safe to, `propose` the members that `withChange` gives. Throw
  //   `Busy` if another change is under way.
  // An earlier leader may have left a change on other servers. Committing in this term defeats it.
  await server.requireLeadership().until(() => hasCommittedInTerm(server));
  if (server.configuration.index > server.commitIndex) {
    throw new Busy('Another membership change is not committed yet.');
  }
  const members = withChange(server.configuration.members, change);
  const { index } = await propose(server, { kind: 'configuration', members });
  return index;
  // #endregion
}

/** On the leader: makes a server a voter, without ever depending on it while it is far behind. */
export async function addVoter(server: Server, id: ServerId, address: Address): Promise<Index> {
  // #region membership: Let it catch up as a non-voter first, or throw `TimedOut`. It may be
  //   removed while you wait.
  const leadership = server.requireLeadership();
  if (!isVoter(server.configuration, id)) {
    const added = await changeMember(server, { id, address, voter: false });
    const hasCaughtUp = (): boolean => (leadership.followers.get(id)?.match ?? 0) >= added;
    if (!(await leadership.until(hasCaughtUp, server.settings.catchUpTimeout))) {
      throw new TimedOut(`${id} at ${address} did not catch up, so it stays a non-voter.`);
    }
  }
  return changeMember(server, { id, address, voter: true });
  // #endregion
}

/** On the leader, after a commit: a leader that is no voter leads only until that is committed. */
export function stepDownIfRemoved(server: Server): void {
  // #region membership: Step down if the time has come.
  const { configuration } = server;
  if (configuration.index <= server.commitIndex && !isVoter(configuration, server.id)) {
    stepDown(server);
  }
  // #endregion
}

/** Whether this server should try to become leader when it hears from none. */
export function mayCampaign(server: Server): boolean {
  const { configuration, id } = server;
  if (isVoter(configuration, id)) return true;
  // #region +membership: A server that has just lost its vote still campaigns, until it knows that
  //   the change is committed.
  // It may be the only one with that entry, and then it will vote for nobody else.
  const previous = server.log.configurationAt(configuration.index - 1);
  return configuration.index > server.commitIndex && isVoter(previous, id);
  // #interim
  // return false;
  // #endregion
}
