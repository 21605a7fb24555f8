import { ExpectedError, type Milliseconds } from '#kit';
import type { Answer } from './answers.ts';
import { send } from './dissemination.ts';
import type { Ping, Suspect } from './messages.ts';
import { hear } from './news.ts';
import type { Node } from './node.ts';
import { isLive, type Member } from './table.ts';

/** Runs every `probeInterval`, or as soon as the last one has ended. */
export async function probeRound(node: Node): Promise<void> {
  const target = isLive(node.self) ? nextTarget(node) : undefined;
  if (!target) return;
  node.metrics.count('probes');
  await node.answers.expect(target, (answer) => probe(node, target, answer));
}

/** The next member to probe, or `undefined` if no other is live. */
function nextTarget(node: Node): Member | undefined {
  // #region probe: Take names from `node.probeOrder` until one is a live member. When it runs out,
  //   refill it with the other members' names in a new random order.
  const takeLive = (): Member | undefined => {
    for (let name = node.probeOrder.pop(); name !== undefined; name = node.probeOrder.pop()) {
      const member = node.members.get(name);
      if (member && isLive(member)) return member;
    }
    return undefined;
  };
  const target = takeLive();
  if (target) return target;

  const others = node.members.all().filter(({ name }) => name !== node.name);
  node.probeOrder = node.env.random.shuffle(others.map(({ name }) => name));
  return takeLive();
  // #endregion
}

/** `target` is the row as it was when the probe began. `answer` has this probe's sequence number. */
async function probe(node: Node, target: Member, answer: Answer): Promise<void> {
  // #region probe: Ping the target. With no ack within `probeTimeout`, `askForHelp` and
  //   `pingOverTcp` at once, for the rest of the interval. If all that fails, `hear` a suspicion.
  const { probeInterval, probeTimeout } = node.settings;
  const rest = node.awareness.stretch(probeInterval) - probeTimeout;
  const ping = pingFor(node, target, answer);
  // #region +lifeguard: If `tellSuspects` is on and the target is a suspect, put the accusation
  //   before the ping, in the same packet.
  const isToBeTold = node.settings.tellSuspects && target.state === 'suspect';
  send(node, target.address, ...(isToBeTold ? [accusation(node, target)] : []), ping);
  // #interim
  // send(node, target.address, ping);
  // #endregion

  let helpers: Member[] = [];
  let answered = await answer.within(probeTimeout);
  if (!answered) {
    helpers = askForHelp(node, target, answer);
    const ways = [answer.within(rest), pingOverTcp(node, target, ping, rest)];
    answered = (await Promise.all(ways)).includes(true);
  }
  // #region +lifeguard: Make the interval `node.awareness.stretch` of the setting, and tell the
  //   awareness how the probe went.
  node.awareness.recordProbe(answered, helpers.filter(understandsNack).length, answer.nacks);
  // #endregion
  if (!answered) hear(node, accusation(node, target));
  // #endregion
}

/** Asks other members to ping the target for us, and gives those that were asked. */
function askForHelp(node: Node, target: Member, { sequence }: Answer): Member[] {
  // #region probe: Send a ping-req to `indirectChecks` random members that are alive, and are not
  //   the target. Ask for a nack from each that `understandsNack`.
  const canHelp = ({ name, state }: Member): boolean => state === 'alive' && name !== target.name;
  const helpers = node.members.sample(node.settings.indirectChecks, canHelp);
  for (const helper of helpers) {
    const wantsNack = understandsNack(helper);
    send(node, helper.address, {
      type: 'ping-req',
      sequence,
      target,
      wantsNack,
      source: node.contact,
    });
  }
  return helpers;
  // #endregion
}

/** Whether the target answers the same ping over TCP in time. */
async function pingOverTcp(
  node: Node,
  target: Member,
  ping: Ping,
  timeout: Milliseconds,
): Promise<boolean> {
  if (!mayTryTcp(node, target)) return false;
  // #region probe: Use `node.messenger.request`. Only an ack with the ping's sequence number is a
  //   yes, and an `ExpectedError` is a no.
  try {
    const reply = await node.messenger.request(target.address, ping, timeout);
    return reply.type === 'ack' && reply.sequence === ping.sequence;
  } catch (error) {
    if (error instanceof ExpectedError) return false;
    throw error;
  }
  // #endregion
}

export function pingFor(
  node: Node,
  { name }: { readonly name: string },
  { sequence }: Answer,
): Ping {
  return { type: 'ping', sequence, name, source: node.contact };
}

function accusation(node: Node, { name, incarnation }: Member): Suspect {
  return { type: 'suspect', name, incarnation, from: node.name };
}

function understandsNack({ versions }: Member): boolean {
  return versions.protocol.max >= 4;
}

function mayTryTcp({ settings: { tcpFallback } }: Node, { name, versions }: Member): boolean {
  return (
    versions.protocol.max >= 3 &&
    (typeof tcpFallback === 'function' ? tcpFallback(name) : tcpFallback)
  );
}
