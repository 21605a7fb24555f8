import type { Random } from '#kit';
import { todo } from '#kit/todo';
import type { SerfMember } from './status.ts';

/** Every `reconnectInterval`: the failed member, if any, that this one should try to join. */
export function chooseReconnect(
  members: readonly SerfMember[],
  random: Random,
): SerfMember | undefined {
  // Step 8 (intents): With a chance of (failed members ÷ alive members), pick a failed one at
  //   random.
  todo('intents');
}
