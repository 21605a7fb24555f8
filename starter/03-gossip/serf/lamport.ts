import { todo } from '#kit/todo';
import type { LamportTime } from './messages.ts';

/** A counter that orders things by cause and effect, where machines' clocks cannot. */
export class LamportClock {
  /** The time that the next message will be given. */
  time: LamportTime = 1;

  /** Gives a time to a new message. */
  tick(): LamportTime {
    // Step 8 (intents): Give the present time, and move on by one.
    todo('intents');
  }

  /** Notes the time of a message from elsewhere. */
  witness(time: LamportTime): void {
    // Step 8 (intents): Make sure that every message from now on gets a later time than this one.
    todo('intents');
  }
}
