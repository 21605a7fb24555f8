import { admits } from './admission.ts';
import { spread } from './dissemination.ts';
import { isNameFree } from './leave.ts';
import type { Alive, Dead, Incarnation, News, State, Suspect } from './messages.ts';
import type { Node } from './node.ts';
import { hearAboutSelf } from './refutation.ts';
import { confirmSuspicion, startSuspicion } from './suspicion.ts';
import { isLive } from './table.ts';

/** What is said, or believed, about one member. */
export interface Claim {
  readonly state: State;
  readonly incarnation: Incarnation;
}

/** Every piece of news comes through here, whether from a packet, a push/pull or our own probe. */
export function hear(node: Node, news: News): void {
  if (node.stopped || !admits(node, news)) return;
  if (news.name === node.name) hearAboutSelf(node, news);
  else if (learn(node, news)) spread(node, news);
}

/** Takes in news of another member. Returns whether it was new, and so is worth passing on. */
function learn(node: Node, news: News): boolean {
  if (news.type === 'alive') return onAlive(node, news);
  return news.type === 'suspect' ? onSuspect(node, news) : onDead(node, news);
}

/** Whether a claim about a member replaces the one that we believe. */
export function supersedes(claim: Claim, known: Claim): boolean {
  // #region members: Follow the lesson's table.
  if (!isLive(known)) return claim.state === 'alive' && claim.incarnation > known.incarnation;
  if (claim.incarnation !== known.incarnation) return claim.incarnation > known.incarnation;
  return claim.state !== 'alive' && claim.state !== known.state;
  // #endregion
}

function onAlive(node: Node, alive: Alive): boolean {
  // #region members: Add an unknown member. For a known name at another address, report a conflict
  //   and change nothing. Otherwise take the claim, with its meta, if it supersedes the row.
  const known = node.members.get(alive.name);
  if (known && known.address !== alive.address) {
    // #region +leave: If `isNameFree`, let the new address take the name, whatever its incarnation.
    if (isNameFree(node, known)) {
      node.members.set(alive, 'alive');
      return true;
    }
    // #endregion
    node.reportConflict(known, alive);
    return false;
  }
  if (known && !supersedes({ state: 'alive', incarnation: alive.incarnation }, known)) return false;
  node.members.set(alive, 'alive');
  return true;
  // #endregion
}

function onSuspect(node: Node, suspect: Suspect): boolean {
  // #region members: Ignore an unknown member. Otherwise take the claim, with its incarnation, if
  //   it supersedes the row.
  const { name, incarnation } = suspect;
  const known = node.members.get(name);
  if (!known) return false;
  // #region +lifeguard: If this incarnation is already suspect, `confirmSuspicion` decides whether
  //   the claim is new.
  if (known.state === 'suspect' && known.incarnation === incarnation) {
    return confirmSuspicion(node, suspect);
  }
  // #endregion
  if (!supersedes({ state: 'suspect', incarnation }, known)) return false;
  node.members.set({ ...known, incarnation }, 'suspect');
  // #region +suspicion: After changing the row, call `startSuspicion`.
  startSuspicion(node, suspect);
  // #endregion
  return true;
  // #endregion
}

function onDead(node: Node, { name, incarnation, from }: Dead): boolean {
  // #region members: The same again. A member that announces its own death has left.
  const known = node.members.get(name);
  const state = from === name ? 'left' : 'dead';
  if (!known || !supersedes({ state, incarnation }, known)) return false;
  node.members.set({ ...known, incarnation }, state);
  return true;
  // #endregion
}
