import type { Address } from '#kit';
import type { Context } from './context.ts';
import { Follower } from './follower.ts';
import { randomId } from './id.ts';
import { Leader } from './leader.ts';

export type Role = Leader | Follower;

/**
 * Gives the role of a node that has been told to lead. It keeps its data, and takes no more from
 * its old leader. A node that already leads carries on as it was.
 */
export function promote(node: Context, role: Role): Leader {
  // #region promotion: Stop the old role, and lead a new history named by `randomId`.
  if (role instanceof Leader) return role;
  role.stop();
  return new Leader(node, randomId(node.env));
  // #endregion
}

/**
 * Gives the role of a node, leader or follower, that has been told to follow `leader`. From this
 * moment it takes nothing from its old leader. It serves its old data until the new leader's comes.
 */
export function follow(node: Context, role: Role, leader: Address): Follower {
  // #region promotion: Stop the old role, take the replica out of its history, and follow.
  role.stop();
  node.replica.history = undefined;
  return new Follower(node, leader);
  // #endregion
}
