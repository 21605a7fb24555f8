import { ExpectedError } from '#kit';
import type { News } from './messages.ts';
import type { Node } from './node.ts';
import { hasValidVersions, MAX_MEMBERS, MAX_META_BYTES } from './wire/index.ts';

/** The largest that the wire can carry. A claim with it could never be refuted. */
const LAST_INCARNATION = 2 ** 32 - 1;

/** Whether news is fit to be considered at all. If it is not, that is counted. */
export function admits(node: Node, news: News): boolean {
  const reason = objection(node, news);
  if (reason) node.metrics.count(`dropped.${reason}`);
  return !reason;
}

function objection(node: Node, news: News): string | undefined {
  if (news.incarnation >= LAST_INCARNATION) return 'incarnation';
  if (news.type !== 'alive') return undefined;
  if (news.meta.length > MAX_META_BYTES) return 'meta';
  if (!hasValidVersions(news.versions)) return 'versions';
  if (!node.messenger.allows(news.address)) return 'cidr';
  if (node.members.size >= MAX_MEMBERS && !node.members.get(news.name)) return 'full';
  try {
    node.hooks.checkAlive?.(news);
    return undefined;
  } catch (error) {
    if (error instanceof ExpectedError) return 'refused';
    throw error;
  }
}
