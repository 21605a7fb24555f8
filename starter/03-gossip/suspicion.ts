import type { Milliseconds, Timer } from '#kit';
import { todo } from '#kit/todo';
import type { Suspect } from './messages.ts';
import { hear } from './news.ts';
import type { Node } from './node.ts';
import type { Settings } from './settings.ts';

/** The countdown to one suspect's death. Any change to its row cancels the timer and removes this. */
export interface Suspicion {
  readonly suspect: Suspect;
  /** When it began, by `env.clock.now()`, and the size of the table then. */
  readonly began: Milliseconds;
  readonly members: number;
  /** Who has accused it. All but the first are confirmations. */
  readonly accusers: Set<string>;
  timer?: Timer;
}

/** How many confirmations bring a suspicion down to its shortest. 0 if too few could give them. */
function confirmationsWanted({ suspicionMultiplier }: Settings, members: number): number {
  const wanted = Math.max(suspicionMultiplier - 2, 0);
  return members - 2 >= wanted ? wanted : 0;
}

/** How long a suspect has to refute, counted from the start of the suspicion. */
export function suspicionTimeout(
  settings: Settings,
  members: number,
  confirmations: number,
): Milliseconds {
  // Step 5 (suspicion): Give `suspicionMultiplier` × log10(members) probe intervals, where the
  //   logarithm counts as at least 1.
  // Later, in step 7 (lifeguard): That is now the minimum. Start `suspicionMaxMultiplier` times
  //   higher, and come down by the lesson's formula, unless `confirmationsWanted` is 0.
  todo('suspicion');
}

export function startSuspicion(node: Node, suspect: Suspect): void {
  // Step 5 (suspicion): Put a new `Suspicion` in `node.suspicions`, and call `setTimer`.
  todo('suspicion');
}

/** Sets the suspicion's timer for the time that it has left, in place of any earlier timer. */
function setTimer(node: Node, suspicion: Suspicion): void {
  // Step 5 (suspicion): When the time is up, `hear` from yourself that this incarnation is dead.
  todo('suspicion');
}

/** Counts a further accusation of a suspect. Returns whether it counted, and so should be passed on. */
export function confirmSuspicion(node: Node, { name, from }: Suspect): boolean {
  // Step 7 (lifeguard): Count each accuser once, and only until `confirmationsWanted` is reached.
  //   Then set the timer again.
  todo('lifeguard');
}
