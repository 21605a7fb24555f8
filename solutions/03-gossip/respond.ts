import type { Address, Milliseconds } from '#kit';
import type { Answer } from './answers.ts';
import { send } from './dissemination.ts';
import type { Ack, Ping, PingRequest } from './messages.ts';
import type { Node } from './node.ts';
import { pingFor } from './probe.ts';
import type { Settings } from './settings.ts';

/** The answer to a ping that came by UDP or TCP, or `undefined` if it deserves none. */
export function onPing(node: Node, ping: Ping): Ack | undefined {
  // #region probe: Ack a ping that has your name or an empty one. Give it the ping's sequence number,
  //   and the payload from the `ackPayload` hook, if there is that hook.
  // An address can outlive its owner, and an answer from the heir would keep the dead alive.
  if (ping.name !== '' && ping.name !== node.name) return undefined;
  return { type: 'ack', sequence: ping.sequence, payload: node.hooks.ackPayload?.() };
  // #endregion
}

/** Pings a member for the one at `asker`. `answer` has a sequence number of our own for that. */
export async function onPingRequest(
  node: Node,
  request: PingRequest,
  asker: Address,
  answer: Answer,
): Promise<void> {
  // #region probe: Ping the target. If it has not acked after `nackDelay`, send a nack if one is
  //   wanted. If it acks within `probeTimeout`, send an ack. Both carry the asker's number.
  const { sequence, target, wantsNack } = request;
  const delay = nackDelay(node.settings);
  send(node, target.address, pingFor(node, target, answer));

  if (!(await answer.within(delay)) && wantsNack) send(node, asker, { type: 'nack', sequence });
  if (await answer.within(node.settings.probeTimeout - delay)) {
    send(node, asker, { type: 'ack', sequence });
  }
  // #endregion
}

/** Early enough for a nack to arrive before the asker's probe ends. */
function nackDelay({ probeInterval, probeTimeout }: Settings): Milliseconds {
  const rest = probeInterval - probeTimeout;
  return 0.8 * (rest > 0 ? Math.min(probeTimeout, rest) : probeTimeout);
}
