import { sameBytes } from '#kit';
import { spread } from './dissemination.ts';
import type { Identity, News, Versions } from './messages.ts';
import type { Node } from './node.ts';

/** Changes the local member's own row, and tells the cluster that it is alive as described. */
export function announce(node: Node, identity: Identity, onDone?: () => void): void {
  node.members.set(identity, 'alive');
  spread(node, { ...identity, type: 'alive' }, onDone);
}

/** Reacts to news about the local member, which nobody else is in a position to know better. */
export function hearAboutSelf(node: Node, news: News): void {
  const { self } = node;
  if (news.type === 'alive' && news.address !== self.address) {
    node.reportConflict(self, news);
    return;
  }
  // Step 5 (suspicion): Ignore news of an earlier incarnation, and an echo of your own
  //   announcement. `announce` an incarnation beyond any other news.
  // Later, in step 6 (leave): A member that has left refutes nothing.
  // Later, in step 7 (lifeguard): Having to refute an accusation is a sign of poor health: tell the
  //   awareness.
}

/** Whether news is just what the local member itself last announced. */
function isEcho(news: News, self: Identity): boolean {
  return (
    news.type === 'alive' &&
    news.incarnation === self.incarnation &&
    sameBytes(news.meta, self.meta) &&
    numbersOf(news.versions) === numbersOf(self.versions)
  );
}

function numbersOf({ protocol, application }: Versions): string {
  return String([protocol, application].flatMap(({ min, max, current }) => [min, max, current]));
}
