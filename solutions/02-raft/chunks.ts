import { concat } from '#kit';
import type { Server } from './server.ts';

/** Cuts a state machine's snapshot into chunks. It pauses between them, so heartbeats go on. */
export async function toChunks(
  server: Server,
  pieces: Iterable<Uint8Array>,
): Promise<Uint8Array[]> {
  const { chunkBytes } = server.settings;
  const chunks: Uint8Array[] = [];
  let pending: Uint8Array[] = [];
  let pendingBytes = 0;

  for (const piece of pieces) {
    pending.push(piece);
    pendingBytes += piece.length;
    if (pendingBytes <= chunkBytes) continue;

    let rest = concat(pending);
    for (; rest.length > chunkBytes; rest = rest.subarray(chunkBytes)) {
      chunks.push(rest.subarray(0, chunkBytes));
    }
    pending = [rest];
    pendingBytes = rest.length;
    await server.env.clock.sleep(0);
  }
  return [...chunks, concat(pending)];
}
