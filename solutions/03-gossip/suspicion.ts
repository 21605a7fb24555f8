import type { Milliseconds, Timer } from '#kit';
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
  // #region suspicion: Give `suspicionMultiplier` × log10(members) probe intervals, where the
  //   logarithm counts as at least 1.
  const scale = Math.max(1, Math.log10(members));
  const min = settings.suspicionMultiplier * scale * settings.probeInterval;
  // #region +lifeguard: That is now the minimum. Start `suspicionMaxMultiplier` times higher, and
  //   come down by the lesson's formula, unless `confirmationsWanted` is 0.
  const wanted = confirmationsWanted(settings, members);
  if (confirmations >= wanted) return min;
  const max = settings.suspicionMaxMultiplier * min;
  return max - ((max - min) * Math.log(confirmations + 1)) / Math.log(wanted + 1);
  // #interim
  // return min;
  // #endregion
  // #endregion
}

export function startSuspicion(node: Node, suspect: Suspect): void {
  // #region suspicion: Put a new `Suspicion` in `node.suspicions`, and call `setTimer`.
  const suspicion: Suspicion = {
    suspect,
    began: node.env.clock.now(),
    members: node.members.size,
    accusers: new Set([suspect.from]),
  };
  node.suspicions.set(suspect.name, suspicion);
  setTimer(node, suspicion);
  // #endregion
}

/** Sets the suspicion's timer for the time that it has left, in place of any earlier timer. */
function setTimer(node: Node, suspicion: Suspicion): void {
  // #region suspicion: When the time is up, `hear` from yourself that this incarnation is dead.
  const { suspect, began, members, accusers } = suspicion;
  const { clock } = node.env;
  const deadline = began + suspicionTimeout(node.settings, members, accusers.size - 1);
  suspicion.timer?.cancel();
  suspicion.timer = clock.after(deadline - clock.now(), () =>
    hear(node, { ...suspect, type: 'dead', from: node.name }),
  );
  // #endregion
}

/** Counts a further accusation of a suspect. Returns whether it counted, and so should be passed on. */
export function confirmSuspicion(node: Node, { name, from }: Suspect): boolean {
  // #region lifeguard: Count each accuser once, and only until `confirmationsWanted` is reached.
  //   Then set the timer again.
  const suspicion = node.suspicions.get(name);
  if (!suspicion || suspicion.accusers.has(from)) return false;
  if (suspicion.accusers.size > confirmationsWanted(node.settings, suspicion.members)) return false;
  suspicion.accusers.add(from);
  setTimer(node, suspicion);
  return true;
  // #endregion
}
