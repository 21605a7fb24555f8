import ipaddr from 'ipaddr.js';
import { type Address, BadInput, formatAddress, parseAddress } from '#kit';
import { Unacceptable } from './drops.ts';

// IPv4 is done by hand: it is in nearly every message, and ipaddr.js is slow at it and would take
// "7" or "0x7f.1" for an address.
const IPV4 = /^(\d{1,3})\.(\d{1,3})\.(\d{1,3})\.(\d{1,3})$/;

/** The 4 or 16 bytes of an IP address, or `undefined` for anything else, such as a host name. */
export function ipBytes(host: string): Uint8Array | undefined {
  const match = IPV4.exec(host);
  if (match) {
    const octets = [Number(match[1]), Number(match[2]), Number(match[3]), Number(match[4])];
    return octets.every((octet) => octet < 256) ? new Uint8Array(octets) : undefined;
  }
  return ipaddr.IPv6.isValid(host) ? new Uint8Array(ipaddr.process(host).toByteArray()) : undefined;
}

/** An address as the wire has it. */
export function splitAddress(address: Address): { ip: Uint8Array; port: number } {
  const { host, port } = parseAddress(address);
  const ip = ipBytes(host);
  if (!ip) throw new BadInput(`"${address}" must be an IP and a port, such as 10.0.0.1:7946.`);
  return { ip, port };
}

/** Gives each address one spelling. Go often holds an IPv4 address in 16 bytes. */
export function joinAddress(ip: Uint8Array, port: number): Address {
  if (port === 0) throw new Unacceptable('malformed', 'An address has no port.');
  if (ip.length === 4) return `${ip[0]}.${ip[1]}.${ip[2]}.${ip[3]}:${port}`;
  if (ip.length !== 16) throw new Unacceptable('malformed', `An IP has ${ip.length} bytes.`);
  const long = new ipaddr.IPv6([...ip]);
  return formatAddress((long.isIPv4MappedAddress() ? long.toIPv4Address() : long).toString(), port);
}
