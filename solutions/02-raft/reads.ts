import { hasCommittedInTerm } from './commit.ts';
import { startRound } from './pipeline.ts';
import { hasMajority } from './quorum.ts';
import type { Server } from './server.ts';
import type { Index, ServerId } from './types.ts';

/**
 * On the leader: resolves once the state machine here holds every write that was acknowledged
 * anywhere before this call, and gives a commit index that covers them. Writes nothing to the log.
 */
export async function readIndex(server: Server): Promise<Index> {
  // #region reads: Rule out both ways in which a leader can lack an acknowledged write.
  const leadership = server.requireLeadership();
  await leadership.until(() => hasCommittedInTerm(server));
  const index = server.commitIndex;

  // Only an answer to a message sent after the read began shows that nobody had replaced us by then.
  const round = startRound(server);
  const hasConfirmed = (id: ServerId): boolean =>
    id === server.id || leadership.follower(id).round >= round;
  await leadership.until(() => hasMajority(server.configuration, hasConfirmed));

  // `commitUpTo` applies what it commits, so the state machine is already at `index` or beyond.
  return index;
  // #endregion
}
