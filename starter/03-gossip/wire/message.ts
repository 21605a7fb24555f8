import type { Ack, Dead, Message, Ping, PingRequest, Suspect } from '../messages.ts';
import { Unacceptable } from './drops.ts';
import { Fields } from './fields.ts';
import { splitAddress } from './ip.ts';
import { isWrapper, KIND } from './kinds.ts';
import { pack, type Struct } from './pack.ts';
import { Reader } from './reader.ts';
import {
  aliveFields,
  checkName,
  counter,
  readAddress,
  readAlive,
  readCounter,
  readName,
  readSource,
  sourceFields,
} from './structs.ts';
import { Writer } from './writer.ts';

// One message of a packet: a byte for its kind, then a struct. A user message has no struct.

/** Encodes one part of a packet. Do it once, and send the bytes as often as you like. */
export function encodeMessage(message: Message): Uint8Array {
  switch (message.type) {
    case 'ping':
      return encodeStruct(KIND.ping, pingFields(message));
    case 'ping-req':
      return encodeStruct(KIND.pingRequest, pingRequestFields(message));
    case 'ack':
      return encodeStruct(KIND.ack, {
        Payload: message.payload ?? null,
        SeqNo: counter(message.sequence),
      });
    case 'nack':
      return encodeStruct(KIND.nack, { SeqNo: counter(message.sequence) });
    case 'alive':
      return encodeStruct(KIND.alive, aliveFields(message));
    case 'suspect':
    case 'dead':
      return encodeStruct(KIND[message.type], accusationFields(message));
    case 'user':
      return new Writer(1 + message.payload.length).byte(KIND.user).bytes(message.payload).finish();
  }
}

export function decodeMessage(bytes: Uint8Array): Message {
  const reader = new Reader(bytes);
  const kind = reader.byte();
  switch (kind) {
    case KIND.ping:
      return readPing(Fields.read(reader));
    case KIND.pingRequest:
      return readPingRequest(Fields.read(reader));
    case KIND.ack:
      return readAck(Fields.read(reader));
    case KIND.nack:
      return { type: 'nack', sequence: readCounter(Fields.read(reader), 'SeqNo') };
    case KIND.alive:
      return readAlive(Fields.read(reader));
    case KIND.suspect:
      return readAccusation('suspect', Fields.read(reader));
    case KIND.dead:
      return readAccusation('dead', Fields.read(reader));
    case KIND.user:
      return { type: 'user', payload: new Uint8Array(reader.rest()) };
    default:
      throw unexpectedKind(kind);
  }
}

export function encodeStruct(kind: number, struct: Struct): Uint8Array {
  return pack(new Writer().byte(kind), struct).finish();
}

/** Peers apply each wrapper once, in one order. More would only multiply our work. */
export function unexpectedKind(kind: number): Unacceptable {
  return isWrapper(kind)
    ? new Unacceptable('nested', `A wrapper of type ${kind} stands where a message belongs.`)
    : new Unacceptable('unknown-type', `No message of type ${kind} is expected here.`);
}

function pingFields({ name, sequence, source }: Ping): Struct {
  return { Node: checkName(name), SeqNo: counter(sequence), ...sourceFields(source) };
}

export function readPing(fields: Fields): Ping {
  const sequence = readCounter(fields, 'SeqNo');
  return { type: 'ping', sequence, name: readName(fields, 'Node'), ...readSource(fields) };
}

function pingRequestFields({ target, sequence, wantsNack, source }: PingRequest): Struct {
  const { ip, port } = splitAddress(target.address);
  return {
    Nack: wantsNack,
    Node: checkName(target.name),
    Port: port,
    SeqNo: counter(sequence),
    ...sourceFields(source),
    Target: ip,
  };
}

function readPingRequest(fields: Fields): PingRequest {
  return {
    type: 'ping-req',
    sequence: readCounter(fields, 'SeqNo'),
    target: { name: readName(fields, 'Node'), address: readAddress(fields, 'Target', 'Port') },
    wantsNack: fields.flag('Nack'),
    ...readSource(fields),
  };
}

export function readAck(fields: Fields): Ack {
  const sequence = readCounter(fields, 'SeqNo');
  const payload = fields.bytes('Payload');
  return payload.length > 0 ? { type: 'ack', sequence, payload } : { type: 'ack', sequence };
}

function accusationFields({ name, incarnation, from }: Suspect | Dead): Struct {
  return { From: checkName(from), Incarnation: counter(incarnation), Node: checkName(name) };
}

function readAccusation(type: 'suspect' | 'dead', fields: Fields): Suspect | Dead {
  const incarnation = readCounter(fields, 'Incarnation');
  return { type, name: readName(fields, 'Node'), incarnation, from: readName(fields, 'From') };
}
