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
  // Step 9 (reads): Wait until an entry of this term is committed, and note the commit index. Then
  //   start a round of heartbeats, and wait until a majority has answered it.
  todo('reads');
}
