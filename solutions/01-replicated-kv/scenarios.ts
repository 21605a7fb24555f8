import type { Lab } from './lab.ts';

/**
 * A stale read: a write is acknowledged, and a read that begins afterwards gives an earlier value
 * of that key (or none), while another running node has the new one.
 */
export async function staleRead(lab: Lab): Promise<void> {
  // #region failures: Read from a node that an acknowledged write has not reached.
  await lab.start('sync');
  await lab.write('n1', 'door', 'open');
  lab.isolate('n3');
  await lab.write('n1', 'door', 'locked');
  await lab.read('n2', 'door');
  await lab.read('n3', 'door');
  // #endregion
}

/**
 * A lost write: the last write to a key is acknowledged, and a node that holds it crashes. The
 * cluster goes on under a new leader, but no running node has the write, even after the network
 * heals. End with a read of the key, to see it missing.
 */
export async function lostWrite(lab: Lab): Promise<void> {
  // #region failures: Make the only copy of an acknowledged write die with the leader.
  await lab.start('async');
  await lab.write('n1', 'order', 'placed');
  await lab.wait(100);
  // A message outlives its sender, so this one must wait until the others have left n1's history.
  lab.isolate('n1');
  await lab.write('n1', 'order', 'paid');
  lab.crash('n1');
  await lab.promote('n2');
  await lab.follow('n3', 'n2');
  lab.heal();
  await lab.wait(1000);
  await lab.read('n2', 'order');
  await lab.read('n3', 'order');
  // #endregion
}

/**
 * Split brain: while two nodes both lead, each acknowledges a different value for one key. Both
 * still lead at the end, and still disagree after the network heals.
 */
export async function splitBrain(lab: Lab): Promise<void> {
  // #region failures: Replace a leader that is not dead, and let clients write to both.
  await lab.start('sync');
  lab.isolate('n1');
  await lab.promote('n2');
  await lab.follow('n3', 'n2');
  await lab.write('n1', 'owner', 'red');
  await lab.write('n2', 'owner', 'blue');
  lab.heal();
  await lab.wait(5000);
  await lab.read('n1', 'owner');
  await lab.read('n2', 'owner');
  // #endregion
}
