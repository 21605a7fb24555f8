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
  // #region election: Count voters only. Exactly half is not enough.
  const voters = votersOf(configuration);
  return voters.filter(agrees).length > voters.length / 2;
  // #endregion
}

/** The highest index that more than half of the voters hold. */
export function majorityIndex(
  configuration: Configuration,
  matchOf: (id: ServerId) => Index,
): Index {
  // #region commit: Sort what the voters hold, and pick the right one for odd and even counts.
  const highestFirst = votersOf(configuration)
    .map(matchOf)
    .sort((a, b) => b - a);
  return highestFirst[Math.floor(highestFirst.length / 2)] ?? 0;
  // #endregion
}
