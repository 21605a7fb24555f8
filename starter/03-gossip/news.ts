import { todo } from '#kit/todo';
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
  // Step 1 (members): Follow the lesson's table.
  todo('members');
}

function onAlive(node: Node, alive: Alive): boolean {
  // Step 1 (members): Add an unknown member. For a known name at another address, report a conflict
  //   and change nothing. Otherwise take the claim, with its meta, if it supersedes the row.
  // Later, in step 6 (leave): If `isNameFree`, let the new address take the name, whatever its
  //   incarnation.
  todo('members');
}

function onSuspect(node: Node, suspect: Suspect): boolean {
  // Step 1 (members): Ignore an unknown member. Otherwise take the claim, with its incarnation, if
  //   it supersedes the row.
  // Later, in step 5 (suspicion): After changing the row, call `startSuspicion`.
  // Later, in step 7 (lifeguard): If this incarnation is already suspect, `confirmSuspicion`
  //   decides whether the claim is new.
  todo('members');
}

function onDead(node: Node, { name, incarnation, from }: Dead): boolean {
  // Step 1 (members): The same again. A member that announces its own death has left.
  todo('members');
}
