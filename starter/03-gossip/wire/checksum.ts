import { Unacceptable } from './drops.ts';
import { KIND } from './kinds.ts';
import { Reader } from './reader.ts';
import { Writer } from './writer.ts';

// UDP's own checksum is weak and optional, so a packet can carry a CRC-32 in front.

export const CHECKSUM_OVERHEAD = 5;

const POLYNOMIAL = 0xedb88320;
const REMAINDERS: ArrayLike<number> = Int32Array.from({ length: 256 }, (_, byte) => {
  let crc = byte;
  for (let bit = 0; bit < 8; bit++) crc = crc & 1 ? (crc >>> 1) ^ POLYNOMIAL : crc >>> 1;
  return crc;
});

/** The CRC-32 of Ethernet and zip. */
export function crc32(bytes: Uint8Array): number {
  let crc = ~0;
  for (let at = 0; at < bytes.length; at++) {
    crc = (crc >>> 8) ^ (REMAINDERS[(crc ^ (bytes[at] ?? 0)) & 0xff] ?? 0);
  }
  return ~crc >>> 0;
}

export function addChecksum(packet: Uint8Array): Uint8Array {
  const writer = new Writer(CHECKSUM_OVERHEAD + packet.length);
  return writer.byte(KIND.checksum).uint(crc32(packet), 4).bytes(packet).finish();
}

/** Verifies and removes the checksum, if there is one. */
export function removeChecksum(packet: Uint8Array): Uint8Array {
  if (packet[0] !== KIND.checksum) return packet;
  const reader = new Reader(packet);
  reader.skip(1);
  const claimed = reader.uint(4);
  const content = reader.rest();
  if (crc32(content) !== claimed) throw new Unacceptable('checksum', 'The checksum is wrong.');
  return content;
}
