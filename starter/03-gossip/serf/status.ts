import type { Address, Milliseconds } from '#kit';
import { todo } from '#kit/todo';
import type { State, Versions } from '../messages.ts';
import { isLive } from '../table.ts';
import type { Intent, Tags } from './messages.ts';

/** `failed` is a member that is gone and did not mean to go. */
export type Status = 'alive' | 'leaving' | 'left' | 'failed';

export interface SerfMember {
  readonly name: string;
  readonly address: Address;
  readonly tags: Tags;
  readonly versions: Versions;
  readonly status: Status;
  /** When it got that status, by `env.clock.now()`. */
  readonly since: Milliseconds;
}

/** Combines whether a member is there, by SWIM, with whether it means to be, by its latest intent. */
export function statusOf(state: State, intent: Intent | undefined): Status {
  // Step 8 (intents): Follow the lesson's table.
  todo('intents');
}

/** Whether an intent replaces the one that we hold for the same member. */
export function isLater(intent: Intent, known: Intent | undefined): boolean {
  // Step 8 (intents): The later time wins. At the same time, a leave wins over a join.
  todo('intents');
}
