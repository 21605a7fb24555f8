import type { Address, Milliseconds } from '#kit';
import { todo } from '#kit/todo';
import type { Answer } from './answers.ts';
import { send } from './dissemination.ts';
import type { Ack, Ping, PingRequest } from './messages.ts';
import type { Node } from './node.ts';
import { pingFor } from './probe.ts';
import type { Settings } from './settings.ts';

/** The answer to a ping that came by UDP or TCP, or `undefined` if it deserves none. */
export function onPing(node: Node, ping: Ping): Ack | undefined {
  // Step 4 (probe): Ack a ping that has your name or an empty one. Give it the ping's sequence
  //   number, and the payload from the `ackPayload` hook, if there is that hook.
  todo('probe');
}

/** Pings a member for the one at `asker`. `answer` has a sequence number of our own for that. */
export async function onPingRequest(
  node: Node,
  request: PingRequest,
  asker: Address,
  answer: Answer,
): Promise<void> {
  // Step 4 (probe): Ping the target. If it has not acked after `nackDelay`, send a nack if one is
  //   wanted. If it acks within `probeTimeout`, send an ack. Both carry the asker's number.
  todo('probe');
}

/** Early enough for a nack to arrive before the asker's probe ends. */
function nackDelay({ probeInterval, probeTimeout }: Settings): Milliseconds {
  const rest = probeInterval - probeTimeout;
  return 0.8 * (rest > 0 ? Math.min(probeTimeout, rest) : probeTimeout);
}
