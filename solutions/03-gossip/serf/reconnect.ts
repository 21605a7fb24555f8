import type { Random } from '#kit';
import type { SerfMember } from './status.ts';

/** Every `reconnectInterval`: the failed member, if any, that this one should try to join. */
export function chooseReconnect(
  members: readonly SerfMember[],
  random: Random,
): SerfMember | undefined {
  // #region intents: With a chance of (failed members ÷ alive members), pick a failed one at random.
  const failed = members.filter(({ status }) => status === 'failed');
  const alive = members.filter(({ status }) => status === 'alive');
  // All members do this, so together they try each failed one about once, however many they are.
  const isOurTurn = random.chance(failed.length / Math.max(alive.length, 1));
  return isOurTurn ? random.pick(failed) : undefined;
  // #endregion
}
