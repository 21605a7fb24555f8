import { randomInt } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { type Listener, NetworkError } from '#kit';
import { realEnv } from '#kit/real';
import { Unmet } from '../check.ts';

/** Below the ports that Linux, macOS and Windows hand out by themselves, unless told otherwise. */
const FIRST = 20_000;
const COUNT = 6000;

export interface Reservation {
  readonly port: number;
  release(): Promise<void>;
}

/**
 * Reserves a loopback port for TCP and UDP, whether or not a program is listening on it.
 *
 * Every stage on the machine claims a port by listening on its twin, `COUNT` higher. The system
 * lets only one do that, and ends the claim with the process, so there is nothing to go stale.
 */
export async function reservePort(): Promise<Reservation> {
  const { network } = realEnv({ name: 'stage' });
  const tcp = (port: number): Promise<Listener> =>
    network.listen(`localhost:${port}`, (stream) => stream.close());
  const udp = (port: number): Promise<Listener> => network.bind(`localhost:${port}`, () => {});

  for (const port of candidates()) {
    const claim = await unlessTaken(tcp(port + COUNT));
    if (!claim) continue;
    if ((await isFree(tcp(port))) && (await isFree(udp(port)))) {
      return { port, release: () => claim.close() };
    }
    await claim.close();
  }
  throw new Unmet(`No loopback port from ${FIRST} to ${FIRST + COUNT - 1} is free.`);
}

/** Every port once, from a random start, with any that the system may hand out last. */
function candidates(): number[] {
  const start = randomInt(COUNT);
  const ports = Array.from({ length: COUNT }, (_, at) => FIRST + ((start + at) % COUNT));
  const [low = 0, high = 0] = ephemeralRange();
  const isEphemeral = (port: number): boolean => port >= low && port <= high;
  return [...ports.filter((port) => !isEphemeral(port)), ...ports.filter(isEphemeral)];
}

function ephemeralRange(): number[] {
  try {
    return readFileSync('/proc/sys/net/ipv4/ip_local_port_range', 'utf8').split(/\s+/).map(Number);
  } catch {
    return [49_152, 65_535];
  }
}

async function isFree(opening: Promise<Listener>): Promise<boolean> {
  const listener = await unlessTaken(opening);
  await listener?.close();
  return listener !== undefined;
}

function unlessTaken(opening: Promise<Listener>): Promise<Listener | undefined> {
  return opening.catch((error) => {
    if (error instanceof NetworkError) return undefined;
    throw error;
  });
}
