import { lookup } from 'node:dns/promises';
import { isIP } from 'node:net';
import { parseAddress } from '../address.ts';
import type { Address } from '../env.ts';
import { messageOf, NetworkError } from '../errors.ts';

const CAUSES: Record<string, [code: NetworkError['code'], words: string]> = {
  EACCES: ['unavailable', 'this user has no permission'],
  EADDRINUSE: ['in-use', 'the port is already in use'],
  EADDRNOTAVAIL: ['unavailable', 'the address is not available on this machine'],
  ECONNREFUSED: ['refused', 'nothing is listening there'],
  ECONNRESET: ['reset', 'the peer reset the connection'],
  ENOTFOUND: ['unavailable', 'the host name is unknown'],
  EPIPE: ['reset', 'the peer closed the connection'],
  ETIMEDOUT: ['timeout', 'the peer did not answer in time'],
};

/** Puts one of Node's errors in our terms. `what` says what failed, and names the address. */
export function networkError(what: string, cause: unknown): NetworkError {
  const known = CAUSES[(cause as NodeJS.ErrnoException).code ?? ''];
  if (!known) return new NetworkError('unavailable', `${what}: ${messageOf(cause)}`, { cause });
  return new NetworkError(known[0], `${what}: ${known[1]}.`, { cause });
}

/** The IP addresses of a host, with IPv4 first so that all our processes pick the same one. */
export async function ipsOf(host: string): Promise<string[]> {
  if (isIP(host)) return [host];
  // Machines disagree on which of the two this name means, so we do not ask.
  if (host.toLowerCase() === 'localhost') return ['127.0.0.1', '::1'];
  const found = await lookup(host, { all: true });
  return found.sort((a, b) => a.family - b.family).map(({ address }) => address);
}

/** Tries each IP of the address in turn. If none works, reports why the first did not. */
export async function tryEachIp<T>(
  action: 'listen on' | 'connect to',
  address: Address,
  attempt: (ip: string, port: number) => Promise<T>,
): Promise<T> {
  const failures: unknown[] = [];
  try {
    const { host, port } = parseAddress(address);
    for (const ip of await ipsOf(host)) {
      try {
        return await attempt(ip, port);
      } catch (error) {
        // Going on would let two servers hold one port, each in its own address family.
        if ((error as NodeJS.ErrnoException).code === 'EADDRINUSE') throw error;
        failures.push(error);
      }
    }
    throw failures[0];
  } catch (cause) {
    throw networkError(`Cannot ${action} ${address}`, cause);
  }
}
