import { todo } from '#kit/todo';
import type { Lab } from './lab.ts';

/**
 * A stale read: a write is acknowledged, and a read that begins afterwards gives an earlier value
 * of that key (or none), while another running node has the new one.
 */
export async function staleRead(lab: Lab): Promise<void> {
  // Step 8 (failures): Read from a node that an acknowledged write has not reached.
  todo('failures');
}

/**
 * A lost write: the last write to a key is acknowledged, and a node that holds it crashes. The
 * cluster goes on under a new leader, but no running node has the write, even after the network
 * heals. End with a read of the key, to see it missing.
 */
export async function lostWrite(lab: Lab): Promise<void> {
  // Step 8 (failures): Make the only copy of an acknowledged write die with the leader.
  todo('failures');
}

/**
 * Split brain: while two nodes both lead, each acknowledges a different value for one key. Both
 * still lead at the end, and still disagree after the network heals.
 */
export async function splitBrain(lab: Lab): Promise<void> {
  // Step 8 (failures): Replace a leader that is not dead, and let clients write to both.
  todo('failures');
}
