import type { Address } from '#kit';
import type { Alive, Contact, Identity, MemberState, State } from '../messages.ts';
import { Unacceptable } from './drops.ts';
import type { Fields } from './fields.ts';
import { joinAddress, splitAddress } from './ip.ts';
import { MAX_META_BYTES, MAX_NAME_BYTES } from './limits.ts';
import type { Struct } from './pack.ts';
import { decodeVersions, encodeVersions } from './versions.ts';
import { byteLength } from './writer.ts';

// The groups of fields that several messages share, under the names that Go gives them.

const STATES: readonly State[] = ['alive', 'suspect', 'dead', 'left'];

/** Incarnations and sequence numbers have 32 bits, and wrap around as they do in Go. */
export function counter(value: number): number {
  return value >>> 0;
}

export function readCounter(fields: Fields, field: string): number {
  return fields.uint(field, 2 ** 32 - 1);
}

export function checkName(name: string): string {
  if (byteLength(name) <= MAX_NAME_BYTES) return name;
  throw new Unacceptable('oversized', `A member's name may have at most ${MAX_NAME_BYTES} bytes.`);
}

export function readName(fields: Fields, field: string): string {
  return checkName(fields.text(field));
}

export function readAddress(fields: Fields, ipField: string, portField: string): Address {
  return joinAddress(fields.view(ipField), fields.uint(portField, 65_535));
}

export function sourceFields(source: Contact | undefined): Struct {
  if (!source) return {};
  const { ip, port } = splitAddress(source.address);
  return { SourceAddr: ip, SourceNode: checkName(source.name), SourcePort: port };
}

export function readSource(fields: Fields): { source?: Contact } {
  if (fields.uint('SourcePort') === 0 || fields.view('SourceAddr').length === 0) return {};
  const address = readAddress(fields, 'SourceAddr', 'SourcePort');
  return { source: { name: readName(fields, 'SourceNode'), address } };
}

export function aliveFields(alive: Alive): Struct {
  const { ip, port } = splitAddress(alive.address);
  return {
    Addr: ip,
    Incarnation: counter(alive.incarnation),
    Meta: checkMeta(alive.meta),
    Node: checkName(alive.name),
    Port: port,
    Vsn: encodeVersions(alive.versions),
  };
}

export function readAlive(fields: Fields): Alive {
  const { name, address, incarnation, meta, versions } = readIdentity(fields, 'Node');
  return { type: 'alive', name, address, incarnation, meta, versions };
}

export function memberFields(member: MemberState): Struct {
  const { ip, port } = splitAddress(member.address);
  return {
    Addr: ip,
    Incarnation: counter(member.incarnation),
    Meta: checkMeta(member.meta),
    Name: checkName(member.name),
    Port: port,
    State: STATES.indexOf(member.state),
    Vsn: encodeVersions(member.versions),
  };
}

export function readMember(fields: Fields): MemberState {
  const state = STATES[fields.uint('State')];
  if (!state) throw new Unacceptable('malformed', 'A member is in an unknown state.');
  const { name, address, incarnation, meta, versions } = readIdentity(fields, 'Name');
  return { name, address, incarnation, meta, versions, state };
}

function readIdentity(fields: Fields, nameField: string): Identity {
  return {
    name: readName(fields, nameField),
    address: readAddress(fields, 'Addr', 'Port'),
    incarnation: readCounter(fields, 'Incarnation'),
    meta: checkMeta(fields.bytes('Meta')),
    versions: decodeVersions(fields.view('Vsn')),
  };
}

function checkMeta(meta: Uint8Array): Uint8Array {
  if (meta.length <= MAX_META_BYTES) return meta;
  const message = `A member's meta may have at most ${MAX_META_BYTES} bytes, not ${meta.length}.`;
  throw new Unacceptable('oversized', message);
}
