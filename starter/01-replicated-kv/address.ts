import { type Address, formatAddress, parseAddress } from '#kit';

/** Whether two addresses are the same, given that this machine has two usual names. */
export function isSameAddress(one: Address, other: Address): boolean {
  return plainly(one) === plainly(other);
}

function plainly(address: Address): Address {
  const { host, port } = parseAddress(address);
  const name = host.toLowerCase();
  return formatAddress(name === 'localhost' ? '127.0.0.1' : name, port);
}
