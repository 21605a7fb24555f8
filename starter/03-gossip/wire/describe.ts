import { BadInput, toText } from '#kit';
import type { Message, StreamMessage } from '../messages.ts';
import { printable } from './drops.ts';
import { readLabel } from './label.ts';
import { decodePacket } from './packet.ts';
import { Reader } from './reader.ts';
import { decodeSerfMessage } from './serf.ts';
import { decodeStreamMessage } from './stream-message.ts';

const PARTS_SHOWN = 6;

/** A line for a trace, about a packet or one write to a stream. Encrypted bytes have none. */
export function describeWire(bytes: Uint8Array): string | undefined {
  const reader = new Reader(bytes);
  const label = ifReadable(() => toText(readLabel(reader)));
  if (label === undefined) return undefined;

  // The stream's form comes first, because any bytes at all can pass for a user packet's payload.
  const content = reader.rest();
  const messages: readonly (Message | StreamMessage)[] | undefined =
    ifReadable(() => [decodeStreamMessage(content)]) ?? ifReadable(() => decodePacket(content));
  if (!messages?.length) return undefined;

  const shown = messages.slice(0, PARTS_SHOWN).map(describe);
  if (messages.length > PARTS_SHOWN) shown.push(`${messages.length - PARTS_SHOWN} more`);
  return printable(`${label && `[${label}] `}${shown.join(' + ')}`);
}

function describe(message: Message | StreamMessage): string {
  switch (message.type) {
    case 'ping':
      return `ping #${message.sequence} ${message.name}`.trimEnd();
    case 'ping-req':
      return `ping-req #${message.sequence} ${message.target.name}`;
    case 'ack':
    case 'nack':
      return `${message.type} #${message.sequence}`;
    case 'alive':
      return `alive ${message.name}@${message.incarnation}`;
    case 'suspect':
    case 'dead': {
      const { type, name, incarnation, from } = message;
      if (type === 'dead' && from === name) return `left ${name}@${incarnation}`;
      return `${type} ${name}@${incarnation} from ${from}`;
    }
    case 'user':
      return describePayload(message.payload);
    case 'push-pull':
      return `push-pull${message.join ? ' (join)' : ''} of ${message.members.length}`;
    case 'error':
      return `error: ${message.reason}`;
  }
}

function describePayload(payload: Uint8Array): string {
  const serf = ifReadable(() => decodeSerfMessage(payload));
  return serf ? `${serf.type} ${serf.name} at ${serf.time}` : `user (${payload.length} bytes)`;
}

function ifReadable<T>(decode: () => T): T | undefined {
  try {
    return decode();
  } catch (error) {
    if (error instanceof BadInput) return undefined;
    throw error;
  }
}
