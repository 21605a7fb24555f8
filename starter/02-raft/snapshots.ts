import { concat } from '#kit';
import { todo } from '#kit/todo';
import { toChunks } from './chunks.ts';
import type { Follower } from './follower.ts';
import type { SnapshotReply, SnapshotRequest } from './messages.ts';
import type { Server } from './server.ts';
import { followLeader } from './terms.ts';
import type { Snapshot } from './types.ts';

/** Takes a snapshot in the background, if enough has been applied since the last one. */
export function snapshotIfDue(server: Server): void {
  const behind = server.lastApplied - server.snapshot.base.index;
  if (server.snapshotting || behind < server.settings.snapshotInterval) return;
  server.snapshotting = true;
  void takeSnapshot(server).finally(() => {
    server.snapshotting = false;
  });
}

/** Captures the state machine as it is at the moment of the call. */
export async function takeSnapshot(server: Server): Promise<void> {
  const base = server.log.baseAt(server.lastApplied);
  const chunks = await toChunks(server, server.machine.snapshot());
  if (!server.stopped) keepSnapshot(server, { base, chunks });
}

/** Keeps a snapshot that this server took. Taking it took time, so a newer one may be here by now. */
function keepSnapshot(server: Server, snapshot: Snapshot): void {
  // Step 7 (snapshots): Unless `server.snapshot` is at least as new, replace it and save it. Then
  //   compact the log, but leave `trailingEntries` entries at or before the snapshot's index.
  todo('snapshots');
}

/** Jumps ahead to a snapshot, from the disk or from the leader, that is beyond `commitIndex`. */
export function restoreSnapshot(server: Server, snapshot: Snapshot): void {
  // Step 7 (snapshots): Bring the state machine, the log, `snapshot`, `commitIndex` and
  //   `lastApplied` into line with it.
  todo('snapshots');
}

/** On the leader: the chunk to send to a follower that needs entries which the log has dropped. */
export function nextChunk(server: Server, follower: Follower): SnapshotRequest {
  // Stay with one snapshot once it is under way, or a busy leader might never finish sending any.
  if (!follower.upload?.received) follower.upload = { snapshot: server.snapshot, received: 0 };
  const { snapshot, received: position } = follower.upload;
  const { base, chunks } = snapshot;
  const chunk = chunks[position];
  if (!chunk)
    throw new RangeError(`A snapshot of ${chunks.length} chunks has no chunk ${position}.`);
  return { term: server.term, leader: server.id, base, chunk, position, count: chunks.length };
}

/** On the leader: learns from a reply of this term. It may be about an earlier snapshot. */
export function onSnapshotReply(
  follower: Follower,
  request: SnapshotRequest,
  reply: SnapshotReply,
): void {
  // Step 7 (snapshots): Ignore a reply about any snapshot but the one in `follower.upload`. If the
  //   follower is done, end the upload and raise `match` and `next`. If not, note what it holds.
  todo('snapshots');
}

/** On a follower: takes one chunk. Chunks can come late, twice or out of order. */
export function onInstallSnapshot(server: Server, request: SnapshotRequest): SnapshotReply {
  if (!followLeader(server, request)) return { term: server.term, received: 0 };

  // Step 7 (snapshots): Answer "done" to a snapshot that holds nothing beyond your commit index.
  //   Otherwise collect its chunks in `server.download`, and install it when you have them all.
  todo('snapshots');
}

function install(server: Server, snapshot: Snapshot): void {
  // Step 7 (snapshots): End the download, restore the snapshot, and save it. If restoring it
  //   dropped later entries from the log, delete them from the storage too.
  todo('snapshots');
}
