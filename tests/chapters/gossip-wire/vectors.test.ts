import { expect, test } from 'vitest';
import { toBytes } from '#kit';
import { compress, decompress } from '../../../solutions/03-gossip/wire/compression.ts';
import * as wire from '../../../solutions/03-gossip/wire/index.ts';
import { Reader } from '../../../solutions/03-gossip/wire/reader.ts';
import { fromHex, story } from './world.ts';

// Bytes that Serf 0.9.4 sent, as `serf agent -node=go -tag role=web`, to a member called "ts".

const PING = fromHex(
  '0085a44e6f6465a27473a55365714e6f01aa536f7572636541646472a47f000001aa536f757263654e6f6465a267' +
    '6faa536f75726365506f7274cd8573',
);
const JOIN_AND_EVENT = fromHex(
  '0c312439e5070200120025080182a54c54696d6502a44e6f6465a2676f080384a24343c3a54c54696d6502a44e61' +
    '6d65a66465706c6f79a75061796c6f6164a27631',
);
const LEAVE = fromHex('0cf3303f79080083a54c54696d6503a44e6f6465a2676fa55072756e65c2');
const DEAD = fromHex('0c0624a2960583a446726f6da2676fab496e6361726e6174696f6e01a44e6f6465a2676f');
const PUSH_PULL = fromHex(
  '0982a4416c676f00a3427566da00d2000d0c22a5e44d1a37c34a397943a6cc9c00acaacc2923670a9d3074ca3029' +
    'e3a69900258748052143460ea93f0000045895c4cd983072dc604cf3c64d00524dca5c5cf52f1029396fd8941975' +
    'a78c18524ec2b42923eacc1b5250dec8a1d3acd09c521631960130caca1c37a602141020a0c05843aa8ad8e14887' +
    '0995344b039852cb760e37010080e9ddcbb7afdfbf80030b1e4cb8b0e1c388132b5eccb8b1e3c790234b9e4cb9b2' +
    'e5cb884bb9855b66e546337472b61143710e245551ea50ccb3392eabac74eacc69ed3050d337000202',
);

const KEY = 'AAECAwQFBgcICQoLDA0ODw==';
const ENCRYPTED_PING = fromHex(
  '01f9903211a1137af34129236eb13afe19f0c392a8d120c0a8459e8178e8ecfcb4f1174f746cac734fc606d5e964' +
    'dedeffc32a3461cdc0e2cc87b0cdb54b7f98fc0c10803ebd5b59ea556f3f5a02c59563ccb0544e7402643f14',
);
const ENCRYPTED_STREAM_ACK = fromHex(
  '0a00000045019511b0c86b16382d9668df119281c728dd2d1381a7d5422cf0de3c250546252cc9440423f604c939' +
    '53714b80145adb20b85f4bc0d9cc485ddd519b1927cf724b2f0dcb79',
);

const ping = (address) => ({
  type: 'ping',
  sequence: 1,
  name: 'ts',
  source: { name: 'go', address },
});

test("we read Serf's ping and its leaving, and write the same bytes", () => {
  const dead = { type: 'dead', name: 'go', incarnation: 1, from: 'go' };
  expect(wire.decodePacket(PING)).toEqual([ping('127.0.0.1:34163')]);
  expect(wire.encodeMessage(ping('127.0.0.1:34163'))).toEqual(PING);
  expect(wire.decodePacket(DEAD)).toEqual([dead]);
  expect(wire.encodeMessage(dead)).toEqual(DEAD.subarray(5));
});

test("we read Serf's intents and events, and write the same bytes", () => {
  const payloads = [JOIN_AND_EVENT, LEAVE].flatMap(wire.decodePacket).map((one) => one.payload);
  const messages = [
    { type: 'join', name: 'go', time: 2 },
    { type: 'event', name: 'deploy', payload: toBytes('v1'), time: 2, coalesce: true },
    { type: 'leave', name: 'go', time: 3 },
  ];
  expect(payloads.map(wire.decodeSerfMessage)).toEqual(messages);
  expect(messages.map(wire.encodeSerfMessage)).toEqual(payloads);
});

test("we read Serf's push/pull, and compress it to the same bytes", () => {
  const { members, userState } = wire.decodeStreamMessage(PUSH_PULL);
  expect(members).toEqual([
    {
      name: 'go',
      address: '127.0.0.1:34163',
      incarnation: 1,
      state: 'alive',
      meta: wire.encodeTags({ role: 'web' }),
      versions: { protocol: wire.PROTOCOL, application: { ...wire.SERF_VERSIONS, current: 5 } },
    },
  ]);
  expect(wire.decodeSerfState(userState)).toEqual({
    memberClock: 1,
    eventClock: 1,
    intentTimes: new Map([['go', 0]]),
    left: [],
    events: [],
  });
  expect(compress(decompress(new Reader(PUSH_PULL), 10_000))).toEqual(PUSH_PULL);
});

story("we decrypt Serf's packets and streams", async (world) => {
  const a = await world.open('a', { keyring: new wire.Keyring([wire.parseKey(KEY)]) });
  const raw = await world.raw();
  raw.socket.send(a.address, ENCRYPTED_PING);
  await raw.network.listen('raw:1', (stream) => void stream.write(ENCRYPTED_STREAM_ACK));

  const reply = await a.messenger.request('raw:1', ping('10.0.0.1:1'), 100);
  expect(reply).toEqual({ type: 'ack', sequence: 70_000 });
  expect(a.heard).toEqual([ping('127.0.0.1:35227')]);
});
