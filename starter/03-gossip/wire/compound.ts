import { BadInput } from '#kit';
import { KIND } from './kinds.ts';
import { Reader } from './reader.ts';
import { Writer } from './writer.ts';

// Many messages in one packet: the kind, a count, the length of each part, and the parts.

export const COMPOUND_OVERHEAD = 2;
/** What each part adds to a packet, beyond its own length. */
export const PART_OVERHEAD = 2;
/** The count goes up to 255, but older Go peers double it in 8 bits, and misread 128 or more. */
const MAX_PARTS = 127;

/** Puts the parts, in order, into as few packets as `room` allows. */
export function bundle(parts: readonly Uint8Array[], room: number): Uint8Array[] {
  const packets: Uint8Array[] = [];
  let group: Uint8Array[] = [];
  let used = 0;
  for (const part of parts) {
    const cost = part.length + PART_OVERHEAD;
    if (part.length === 0 || cost > room) {
      const most = room - PART_OVERHEAD;
      throw new BadInput(`A message in a packet may have 1 to ${most} bytes, not ${part.length}.`);
    }
    if (used + cost > room || group.length === MAX_PARTS) {
      packets.push(join(group, used));
      group = [];
      used = 0;
    }
    group.push(part);
    used += cost;
  }
  if (group.length > 0) packets.push(join(group, used));
  return packets;
}

function join(parts: readonly Uint8Array[], cost: number): Uint8Array {
  if (parts.length === 1 && parts[0]) return parts[0];
  const writer = new Writer(COMPOUND_OVERHEAD + cost).byte(KIND.compound).byte(parts.length);
  for (const part of parts) writer.uint(part.length, PART_OVERHEAD);
  for (const part of parts) writer.bytes(part);
  return writer.finish();
}

/** The parts of a packet. One that is not compound is its own only part. */
export function unbundle(packet: Uint8Array): Uint8Array[] {
  if (packet[0] !== KIND.compound) return [packet];
  const reader = new Reader(packet);
  reader.skip(1);
  const lengths: number[] = [];
  for (let left = reader.byte(); left > 0; left--) lengths.push(reader.uint(PART_OVERHEAD));
  return lengths.map((length) => reader.bytes(length));
}
