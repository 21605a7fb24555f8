import { todo } from '#kit/todo';
import type { Configuration, Index, ServerId } from './types.ts';

/** The ids of the members that count towards a majority. */
export function votersOf(configuration: Configuration): ServerId[] {
  return configuration.members.filter(({ voter }) => voter).map(({ id }) => id);
}

export function isVoter(configuration: Configuration, id: ServerId): boolean {
  return votersOf(configuration).includes(id);
}

/** Whether more than half of the voters agree. */
export function hasMajority(
  configuration: Configuration,
  agrees: (id: ServerId) => boolean,
): boolean {
  // Step 2 (election): Count voters only. Exactly half is not enough.
  todo('election');
}

/** The highest index that more than half of the voters hold. */
export function majorityIndex(
  configuration: Configuration,
  matchOf: (id: ServerId) => Index,
): Index {
  // Step 4 (commit): Sort what the voters hold, and pick the right one for odd and even counts.
  todo('commit');
}
