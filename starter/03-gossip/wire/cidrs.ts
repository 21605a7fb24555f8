import ipaddr from 'ipaddr.js';
import { type Address, BadInput } from '#kit';
import { Unacceptable } from './drops.ts';
import { splitAddress } from './ip.ts';

type Ip = ipaddr.IPv4 | ipaddr.IPv6;

/** The networks that members may be in. With none listed, every address is allowed. */
export class AllowedNetworks {
  private readonly networks: readonly [Ip, number][];

  constructor(cidrs: readonly string[]) {
    this.networks = cidrs.map(parseCidr);
  }

  allows(address: Address): boolean {
    if (this.networks.length === 0) return true;
    const ip = ipOf(address);
    return this.networks.some(([base, bits]) => ip?.kind() === base.kind() && ip.match(base, bits));
  }

  check(sender: Address): void {
    if (!this.allows(sender)) throw new Unacceptable('cidr', 'It is in no allowed network.');
  }
}

function parseCidr(text: string): [Ip, number] {
  const cidr = text.trim();
  if (ipaddr.IPv4.isValidCIDRFourPartDecimal(cidr) || ipaddr.IPv6.isValidCIDR(cidr)) {
    return ipaddr.parseCIDR(cidr);
  }
  throw new BadInput(`"${text}" is not a network. Write it as a CIDR, such as 10.0.0.0/8.`);
}

function ipOf(address: Address): Ip | undefined {
  try {
    return ipaddr.fromByteArray([...splitAddress(address).ip]);
  } catch (error) {
    if (error instanceof BadInput) return undefined;
    throw error;
  }
}
