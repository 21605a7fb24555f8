import type { Address } from '#kit';
import type { Message, News } from './messages.ts';
import type { Node } from './node.ts';
import { transmitLimit } from './queue.ts';
import { encodeMessage, PART_OVERHEAD } from './wire/index.ts';

/** Starts to tell the cluster. Later news about the same member makes this news not worth sending. */
export function spread(node: Node, news: News, onDone?: () => void): void {
  // #region +broadcast: Encode the news and add it to `node.news`, with `onDone` and the right key.
  node.news.add({ bytes: encodeMessage(news), key: news.name, onDone });
  // #endregion
}

/** How much of a packet's room these encoded messages use. */
function roomFor(parts: readonly Uint8Array[]): number {
  return parts.reduce((sum, part) => sum + part.length + PART_OVERHEAD, 0);
}

/** Takes as many waiting broadcasts as fit in this much room. */
function takeBroadcasts(node: Node, room: number): Uint8Array[] {
  // #region broadcast: Take from `node.news` first, and from `node.userBroadcasts` for the room
  //   that is left.
  const limit = transmitLimit(node.settings.retransmitMultiplier, node.members.size);
  const news = node.news.take(room, limit);
  return [...news, ...node.userBroadcasts.take(room - roomFor(news), limit)];
  // #endregion
}

/** Sends these messages in one packet, in order, with waiting broadcasts riding behind them. */
export function send(node: Node, to: Address, ...messages: Message[]): void {
  // #region broadcast: Encode the messages, fill the rest of `node.messenger.room` with broadcasts,
  //   and `node.transmit` them all.
  const parts = messages.map(encodeMessage);
  node.transmit(to, [...parts, ...takeBroadcasts(node, node.messenger.room - roomFor(parts))]);
  // #endregion
}

/** Runs every `gossipInterval`. */
export function gossipRound(node: Node): void {
  // #region broadcast: Choose `gossipFanout` random members that have not left. Take a packet of
  //   broadcasts for each in turn, and send no empty packet.
  // The dead are included: one that is not really dead needs to hear of it, so that it can object.
  const chosen = node.members.sample(node.settings.gossipFanout, ({ state }) => state !== 'left');
  for (const { address } of chosen) {
    const parts = takeBroadcasts(node, node.messenger.room);
    if (parts.length > 0) node.transmit(address, parts);
  }
  // #endregion
}
