import type { Address } from '#kit';
import { todo } from '#kit/todo';
import type { Message, News } from './messages.ts';
import type { Node } from './node.ts';
import { transmitLimit } from './queue.ts';
import { encodeMessage, PART_OVERHEAD } from './wire/index.ts';

/** Starts to tell the cluster. Later news about the same member makes this news not worth sending. */
export function spread(node: Node, news: News, onDone?: () => void): void {
  // Step 2 (broadcast): Encode the news and add it to `node.news`, with `onDone` and the right key.
}

/** How much of a packet's room these encoded messages use. */
function roomFor(parts: readonly Uint8Array[]): number {
  return parts.reduce((sum, part) => sum + part.length + PART_OVERHEAD, 0);
}

/** Takes as many waiting broadcasts as fit in this much room. */
function takeBroadcasts(node: Node, room: number): Uint8Array[] {
  // Step 2 (broadcast): Take from `node.news` first, and from `node.userBroadcasts` for the room
  //   that is left.
  todo('broadcast');
}

/** Sends these messages in one packet, in order, with waiting broadcasts riding behind them. */
export function send(node: Node, to: Address, ...messages: Message[]): void {
  // Step 2 (broadcast): Encode the messages, fill the rest of `node.messenger.room` with
  //   broadcasts, and `node.transmit` them all.
  todo('broadcast');
}

/** Runs every `gossipInterval`. */
export function gossipRound(node: Node): void {
  // Step 2 (broadcast): Choose `gossipFanout` random members that have not left. Take a packet of
  //   broadcasts for each in turn, and send no empty packet.
  todo('broadcast');
}
