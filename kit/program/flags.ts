import { InvalidArgumentError } from 'commander';
import { parseAddress } from '../address.ts';
import type { Address } from '../env.ts';
import { messageOf } from '../errors.ts';

/** A port to listen on, where 0 asks for any that is free. */
export function portFlag(text: string): number {
  if (/^\d+$/.test(text) && Number(text) <= 65_535) return Number(text);
  throw new InvalidArgumentError('A port is a whole number from 0 to 65535.');
}

/** A whole number, 0 or more. */
export function countFlag(text: string): number {
  if (/^\d+$/.test(text) && Number.isSafeInteger(Number(text))) return Number(text);
  throw new InvalidArgumentError('Write a whole number, such as 3.');
}

export function addressFlag(text: string): Address {
  try {
    parseAddress(text);
    return text;
  } catch (error) {
    throw new InvalidArgumentError(messageOf(error));
  }
}

/** Different addresses with commas between them. */
export function addressListFlag(text: string): Address[] {
  const addresses = text.split(',').map((part) => addressFlag(part.trim()));
  const repeated = addresses.find((address, at) => addresses.indexOf(address) !== at);
  if (repeated) throw new InvalidArgumentError(`${repeated} is in the list twice.`);
  return addresses;
}
