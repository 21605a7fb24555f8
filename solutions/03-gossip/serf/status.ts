import type { Address, Milliseconds } from '#kit';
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
  // #region intents: Follow the lesson's table.
  const meansToLeave = intent?.type === 'leave';
  if (isLive({ state })) return meansToLeave ? 'leaving' : 'alive';
  return meansToLeave || state === 'left' ? 'left' : 'failed';
  // #endregion
}

/** Whether an intent replaces the one that we hold for the same member. */
export function isLater(intent: Intent, known: Intent | undefined): boolean {
  // #region intents: The later time wins. At the same time, a leave wins over a join.
  if (!known) return true;
  if (intent.time !== known.time) return intent.time > known.time;
  return intent.type === 'leave' && known.type === 'join';
  // #endregion
}
