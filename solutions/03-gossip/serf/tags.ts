import type { Milliseconds } from '#kit';
import type { Memberlist } from '../memberlist.ts';
import { encodeTags } from '../wire/index.ts';
import type { Tags } from './messages.ts';

/** Replaces the local member's tags. Resolves when that has been broadcast, or after the timeout. */
export async function announceTags(
  memberlist: Memberlist,
  tags: Tags,
  timeout: Milliseconds,
): Promise<void> {
  // #region intents: Tags travel as the member's meta. Use `updateMeta`.
  await memberlist.updateMeta(encodeTags(tags), timeout);
  // #endregion
}
