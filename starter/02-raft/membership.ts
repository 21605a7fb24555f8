import type { Address } from '#kit';
import { todo } from '#kit/todo';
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
  // Step 8 (membership): Once it is safe to, `propose` the members that `withChange` gives. Throw
  //   `Busy` if another change is under way.
  todo('membership');
}

/** On the leader: makes a server a voter, without ever depending on it while it is far behind. */
export async function addVoter(server: Server, id: ServerId, address: Address): Promise<Index> {
  // Step 8 (membership): Let it catch up as a non-voter first, or throw `TimedOut`. It may be
  //   removed while you wait.
  todo('membership');
}

/** On the leader, after a commit: a leader that is no voter leads only until that is committed. */
export function stepDownIfRemoved(server: Server): void {
  // Step 8 (membership): Step down if the time has come.
  todo('membership');
}

/** Whether this server should try to become leader when it hears from none. */
export function mayCampaign(server: Server): boolean {
  const { configuration, id } = server;
  if (isVoter(configuration, id)) return true;
  // Step 8 (membership): A server that has just lost its vote still campaigns, until it knows that
  //   the change is committed.
  // The next line is a stand-in, for you to replace in step 8.
  return false;
}
