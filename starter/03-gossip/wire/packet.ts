import type { Message } from '../messages.ts';
import { removeChecksum } from './checksum.ts';
import { unbundle } from './compound.ts';
import { decompress } from './compression.ts';
import { KIND } from './kinds.ts';
import { MAX_PACKET_BYTES } from './limits.ts';
import { decodeMessage } from './message.ts';
import { Reader } from './reader.ts';

/** The messages of a packet that has no label and no encryption. Throws `BadInput` at any flaw. */
export function decodePacket(bytes: Uint8Array): Message[] {
  return partsOf(bytes).map(decodeMessage);
}

/** Takes off the checksum, the compression and the compound wrapper, where each is present. */
export function partsOf(packet: Uint8Array): Uint8Array[] {
  const content = removeChecksum(packet);
  const isCompressed = content[0] === KIND.compressed;
  return unbundle(isCompressed ? decompress(new Reader(content), MAX_PACKET_BYTES) : content);
}
