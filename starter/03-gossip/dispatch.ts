import { type Address, BadInput } from '#kit';
import { send } from './dissemination.ts';
import type { Message, PingRequest, StreamMessage } from './messages.ts';
import { hear } from './news.ts';
import type { Node } from './node.ts';
import { onPushPull } from './push-pull.ts';
import { onPing, onPingRequest } from './respond.ts';

/** How many pings may be under way at once. Further ping-reqs are dropped. */
const MAX_PINGS = 1024;

/** Routes one message that came by UDP. */
export function onMessage(node: Node, message: Message, from: Address): void {
  switch (message.type) {
    case 'ping': {
      const ack = onPing(node, message);
      if (ack) send(node, message.source?.address ?? from, ack);
      return;
    }
    case 'ping-req':
      return help(node, message, message.source?.address ?? from);
    case 'ack':
    case 'nack':
      return node.answers.receive(message, from);
    case 'user':
      return node.hooks.onMessage?.(message.payload, from);
    default:
      return hear(node, message);
  }
}

/** Routes one request that came by TCP, and gives the reply if there is one. */
export function onRequest(
  node: Node,
  request: StreamMessage,
  from: Address,
): StreamMessage | undefined {
  if (request.type === 'push-pull') return onPushPull(node, request);
  if (request.type === 'ping') return onPing(node, request);
  if (request.type !== 'user') throw new BadInput(`A stream cannot begin with ${request.type}.`);
  node.hooks.onMessage?.(request.payload, from);
  return undefined;
}

function help(node: Node, request: PingRequest, asker: Address): void {
  if (!node.messenger.allows(request.target.address)) return node.metrics.count('dropped.cidr');
  if (node.answers.size >= MAX_PINGS) return node.metrics.count('dropped.ping-req');
  node.answers
    .expect(request.target, (answer) => onPingRequest(node, request, asker, answer))
    .catch((error) => node.env.trace.bug(error));
}
