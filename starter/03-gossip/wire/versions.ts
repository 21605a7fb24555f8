import { BadInput } from '#kit';
import type { MemberState, VersionRange, Versions } from '../messages.ts';
import { printable } from './drops.ts';

/**
 * The versions of memberlist's protocol. Version 1 pads what it encrypts. A member that understands
 * 3 answers TCP pings, 4 adds nacks and 5 checksums. Those go by the peer's `max`, so members use
 * them all while they speak 2.
 */
export const PROTOCOL: VersionRange = { min: 1, max: 5, current: 2 };

export function understandsChecksums(peer: Versions): boolean {
  return peer.protocol.max >= 5;
}

/** Whether a member's claim makes sense at all. An `Alive` that fails this is to be ignored. */
export function hasValidVersions({ protocol }: Versions): boolean {
  return protocol.min > 0 && protocol.min <= protocol.max;
}

/** Two clusters may merge only if each member speaks a version that all the living understand. */
export function checkVersions(ours: readonly MemberState[], theirs: readonly MemberState[]): void {
  const members = [...theirs, ...ours];
  checkLayer(members, 'protocol');
  checkLayer(members, 'application');
}

function checkLayer(members: readonly MemberState[], layer: keyof Versions): void {
  let [min, max] = [0, 255];
  for (const { state, versions } of members) {
    if (state !== 'alive') continue;
    min = Math.max(min, versions[layer].min);
    max = Math.min(max, versions[layer].max);
  }
  for (const { name, versions } of members) {
    const { current } = versions[layer];
    if (current >= min && current <= max) continue;
    const shared = min <= max ? `only versions ${min} to ${max}` : 'no version';
    throw new BadInput(
      `${printable(name)} speaks ${layer} version ${current}, ` +
        `but the members have ${shared} in common.`,
    );
  }
}

export function encodeVersions({ protocol: p, application: a }: Versions): Uint8Array {
  return new Uint8Array([p.min, p.max, p.current, a.min, a.max, a.current]);
}

/** What a peer leaves out counts as version 0. */
export function decodeVersions(bytes: Uint8Array): Versions {
  return { protocol: rangeAt(bytes, 0), application: rangeAt(bytes, 3) };
}

function rangeAt(bytes: Uint8Array, at: number): VersionRange {
  return { min: bytes[at] ?? 0, max: bytes[at + 1] ?? 0, current: bytes[at + 2] ?? 0 };
}
