import type { MemberState, PushPull, StreamMessage } from '../messages.ts';
import { decompress } from './compression.ts';
import { Unacceptable } from './drops.ts';
import { Fields } from './fields.ts';
import { KIND } from './kinds.ts';
import { MAX_MEMBERS, MAX_STREAM_BYTES } from './limits.ts';
import { encodeMessage, encodeStruct, readAck, readPing, unexpectedKind } from './message.ts';
import { pack } from './pack.ts';
import { Reader } from './reader.ts';
import { memberFields, readMember } from './structs.ts';
import { Writer } from './writer.ts';

// A message on a stream: a byte for its kind, a header struct, and then as many member structs and
// bare bytes as the header announces. Nothing states the length of the whole.

/** Encodes a stream message, with no label, encryption or compression. */
export function encodeStreamMessage(message: StreamMessage): Uint8Array {
  switch (message.type) {
    case 'ping':
    case 'ack':
      return encodeMessage(message);
    case 'error':
      return encodeStruct(KIND.error, { Error: message.reason });
    case 'user': {
      const header = { UserMsgLen: message.payload.length };
      return pack(new Writer().byte(KIND.user), header).bytes(message.payload).finish();
    }
    case 'push-pull':
      return encodePushPull(message);
  }
}

function encodePushPull({ join, members, userState }: PushPull): Uint8Array {
  const writer = new Writer().byte(KIND.pushPull);
  pack(writer, { Join: join, Nodes: members.length, UserStateLen: userState.length });
  for (const member of members) pack(writer, memberFields(member));
  return writer.bytes(userState).finish();
}

/** Decodes one whole write to a stream, which may be compressed but has no label or encryption. */
export function decodeStreamMessage(bytes: Uint8Array): StreamMessage {
  const reader = new Reader(bytes);
  const message = readStreamMessage(reader);
  if (reader.remaining > 0) throw new Unacceptable('malformed', 'Bytes follow the message.');
  return message;
}

export function readStreamMessage(reader: Reader): StreamMessage {
  const isCompressed = reader.peek() === KIND.compressed;
  return readPlain(isCompressed ? new Reader(decompress(reader, MAX_STREAM_BYTES)) : reader);
}

function readPlain(reader: Reader): StreamMessage {
  const kind = reader.byte();
  switch (kind) {
    case KIND.ping:
      return readPing(Fields.read(reader));
    case KIND.ack:
      return readAck(Fields.read(reader));
    case KIND.error:
      return { type: 'error', reason: Fields.read(reader).text('Error') };
    case KIND.user: {
      const { bytes } = announced(kind, Fields.read(reader));
      return { type: 'user', payload: new Uint8Array(reader.bytes(bytes)) };
    }
    case KIND.pushPull:
      return readPushPull(reader);
    default:
      throw unexpectedKind(kind);
  }
}

function readPushPull(reader: Reader): PushPull {
  const header = Fields.read(reader);
  const { structs, bytes } = announced(KIND.pushPull, header);
  const members: MemberState[] = [];
  while (members.length < structs) members.push(readMember(Fields.read(reader)));
  const userState = new Uint8Array(reader.bytes(bytes));
  return { type: 'push-pull', join: header.flag('Join'), members, userState };
}

/** What follows a header. */
export function announced(kind: number, header: Fields): { structs: number; bytes: number } {
  if (kind === KIND.user) return { structs: 0, bytes: header.uint('UserMsgLen') };
  if (kind !== KIND.pushPull) return { structs: 0, bytes: 0 };
  const structs = header.uint('Nodes');
  if (structs > MAX_MEMBERS) {
    throw new Unacceptable('oversized', `A push/pull may list at most ${MAX_MEMBERS} members.`);
  }
  return { structs, bytes: header.uint('UserStateLen') };
}
