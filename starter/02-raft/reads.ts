import { todo } from '#kit/todo';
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
  // Step 9 (reads): Rule out both ways in which a leader can lack an acknowledged write.
  todo('reads');
}
