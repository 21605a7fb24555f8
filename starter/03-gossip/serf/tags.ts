import { BadInput, type Milliseconds } from '#kit';
import { todo } from '#kit/todo';
import type { Memberlist } from '../memberlist.ts';
import { decodeTags, encodeTags } from '../wire/index.ts';
import type { Tags } from './messages.ts';

/** Replaces the local member's tags. Resolves when that has been broadcast, or after the timeout. */
export async function announceTags(
  memberlist: Memberlist,
  tags: Tags,
  timeout: Milliseconds,
): Promise<void> {
  // Step 8 (intents): Tags travel as the member's meta. Use `updateMeta`.
  todo('intents');
}

export function tagsOf(meta: Uint8Array): Tags {
  // Step 8 (intents): Decode the meta. If that throws `BadInput`, the member has no tags.
  todo('intents');
}
