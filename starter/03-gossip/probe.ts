import { ExpectedError, type Milliseconds } from '#kit';
import { todo } from '#kit/todo';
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
  // Step 4 (probe): Take names from `node.probeOrder` until one is a live member. When it runs out,
  //   refill it with the other members' names in a new random order.
  todo('probe');
}

/** `target` is the row as it was when the probe began. `answer` has this probe's sequence number. */
async function probe(node: Node, target: Member, answer: Answer): Promise<void> {
  // Step 4 (probe): Ping the target. With no ack within `probeTimeout`, `askForHelp` and
  //   `pingOverTcp` at once, for the rest of the interval. If all that fails, `hear` a suspicion.
  // Later, in step 7 (lifeguard): If `tellSuspects` is on and the target is a suspect, put the
  //   accusation before the ping, in the same packet.
  // Later, in step 7 (lifeguard): Make the interval `node.awareness.stretch` of the setting, and
  //   tell the awareness how the probe went.
  todo('probe');
}

/** Asks other members to ping the target for us, and gives those that were asked. */
function askForHelp(node: Node, target: Member, { sequence }: Answer): Member[] {
  // Step 4 (probe): Send a ping-req to `indirectChecks` random members that are alive, and are not
  //   the target. Ask for a nack from each that `understandsNack`.
  todo('probe');
}

/** Whether the target answers the same ping over TCP in time. */
async function pingOverTcp(
  node: Node,
  target: Member,
  ping: Ping,
  timeout: Milliseconds,
): Promise<boolean> {
  if (!mayTryTcp(node, target)) return false;
  // Step 4 (probe): Use `node.messenger.request`. Only an ack with the ping's sequence number is a
  //   yes, and an `ExpectedError` is a no.
  todo('probe');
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
