import { BadInput, type Milliseconds } from '#kit';
import type { Memberlist } from '../memberlist.ts';
import { decodeTags, encodeTags } from '../wire/index.ts';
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

export function tagsOf(meta: Uint8Array): Tags {
  // #region intents: Decode the meta. If that throws `BadInput`, the member has no tags.
  try {
    return decodeTags(meta);
  } catch (error) {
    if (error instanceof BadInput) return {};
    throw error;
  }
  // #endregion
}
