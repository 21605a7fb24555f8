import { decode, encode } from '@msgpack/msgpack';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { BadInput, concat, toBytes } from '#kit';
import { addChecksum, crc32 } from '../../../solutions/03-gossip/wire/checksum.ts';
import { bundle } from '../../../solutions/03-gossip/wire/compound.ts';
import { compress } from '../../../solutions/03-gossip/wire/compression.ts';
import * as wire from '../../../solutions/03-gossip/wire/index.ts';
import { lzwDecode, lzwEncode } from '../../../solutions/03-gossip/wire/lzw.ts';
import * as some from './arbitraries.ts';
import { fromHex, member, PING, pushPull, VERSIONS } from './world.ts';

function forAll(name, values, check) {
  test(name, () => fc.assert(fc.property(values, check), some.SEEDED));
}

const messages = fc.array(some.message, { minLength: 1 });
const compound = (parts) => bundle(parts.map(wire.encodeMessage), 60_000)[0];
/** A struct as another MessagePack library writes it, with `bin` and `str8`. */
const foreign = (kind, struct) => concat([Uint8Array.of(kind), encode(struct)]);

forAll('messages survive a packet, with and without its wrappers', messages, (sent) => {
  expect(wire.decodePacket(compound(sent))).toEqual(sent);
  expect(wire.decodePacket(addChecksum(compress(compound(sent))))).toEqual(sent);
});

forAll('a stream message survives', some.streamMessage, (sent) => {
  const bytes = wire.encodeStreamMessage(sent);
  expect(wire.decodeStreamMessage(bytes)).toEqual(sent);
  expect(wire.decodeStreamMessage(compress(bytes))).toEqual(sent);
});

forAll('a Serf message survives', some.serfMessage, (sent) => {
  expect(wire.decodeSerfMessage(wire.encodeSerfMessage(sent))).toEqual(sent);
});

forAll("Serf's state survives", some.serfState, (sent) => {
  expect(wire.decodeSerfState(wire.encodeSerfState(sent))).toEqual(sent);
});

forAll('tags survive', fc.array(fc.tuple(some.name, some.name), { maxLength: 3 }), (pairs) => {
  const tags = wire.decodeTags(wire.encodeTags(Object.fromEntries(pairs)));
  expect(new Map(Object.entries(tags))).toEqual(new Map(pairs));
  expect(Object.getPrototypeOf(tags)).toBe(Object.prototype);
});

forAll('a checksum catches any flipped bit', fc.tuple(messages, fc.nat()), ([sent, at]) => {
  const packet = addChecksum(compound(sent));
  packet[1 + (at % (packet.length - 1))] ^= 1 << (at % 8);
  expect(() => wire.decodePacket(packet)).toThrow('checksum');
});

test('whatever the bytes, a decoder throws BadInput or gives what can be encoded again', () => {
  const good = fc.oneof(
    some.message.map(wire.encodeMessage),
    messages.map(compound),
    messages.map(compound).map(compress),
    some.streamMessage.map(wire.encodeStreamMessage),
    some.serfMessage.map(wire.encodeSerfMessage),
    some.serfState.map(wire.encodeSerfState),
    fc.constant(wire.encodeTags({ role: 'web', dc: 'east' })),
  );
  const codecs = [
    [wire.decodePacket, (decoded) => decoded.map(wire.encodeMessage)],
    [wire.decodeStreamMessage, wire.encodeStreamMessage],
    [wire.decodeSerfMessage, (decoded) => decoded && wire.encodeSerfMessage(decoded)],
    [wire.decodeSerfState, wire.encodeSerfState],
  ];
  const property = fc.property(fc.oneof(some.damaged(good), some.bytes(60)), (bytes) => {
    expect(wire.describeWire(bytes) ?? '').not.toContain('\n');
    expect(wire.decodeTags(bytes)).toBeTypeOf('object');
    for (const [read, write] of codecs) {
      let decoded: unknown;
      try {
        decoded = read(bytes);
      } catch (error) {
        expect(error).toBeInstanceOf(BadInput);
        continue;
      }
      write(decoded);
    }
  });
  fc.assert(property, { ...some.SEEDED, numRuns: 3000 });
});

test('the CRC is the standard one', () => {
  expect(crc32(toBytes('123456789'))).toBe(0xcbf43926);
});

test('LZW survives at every length around the point where its table fills', () => {
  const [noise] = fc.sample(some.bytes(4100, 4100), { seed: 1, numRuns: 1, unbiased: true });
  for (const length of [0, 1, 2, ...Array.from({ length: 300 }, (_, at) => 3800 + at)]) {
    const input = noise.subarray(0, length);
    expect(Buffer.compare(lzwDecode(lzwEncode(input), length), input)).toBe(0);
  }
});

test.each([2, 16, 256])('LZW survives many tables of text in %i letters', (letters) => {
  const [noise] = fc.sample(some.bytes(150_000, 150_000), { seed: 1, numRuns: 1, unbiased: true });
  const input = noise.map((byte) => byte % letters);
  expect(Buffer.compare(lzwDecode(lzwEncode(input), input.length), input)).toBe(0);
  expect(() => lzwDecode(lzwEncode(input), input.length - 1)).toThrow('decompresses to more');
});

test('LZW clears its table where Go does, after 3,838 codes', () => {
  const [noise] = fc.sample(some.bytes(5000, 5000), { seed: 1, numRuns: 1, unbiased: true });
  const bits = BigInt(`0x${Buffer.from(lzwEncode(noise)).reverse().toString('hex')}`);
  const before = 9 + 255 * 9 + 512 * 10 + 1024 * 11 + 2047 * 12;
  expect((bits >> BigInt(before)) & 0xfffn).toBe(256n);
});

test('text of 32 bytes or more goes as old-style raw, which other readers take too', () => {
  const bytes = wire.encodeMessage({ ...PING, name: 'n'.repeat(40) });
  expect([...bytes.subarray(7, 10)]).toEqual([0xda, 0, 40]);
  expect(decode(bytes.subarray(1))).toEqual({ Node: 'n'.repeat(40), SeqNo: 1 });
});

test('we read newer MessagePack, nil, unknown fields and IPv4 in 16 bytes', () => {
  const Addr = fromHex('00000000000000000000ffff0a000009');
  const [Node, Vsn] = ['n'.repeat(40), Uint8Array.of(1, 5, 2, 2, 5, 4)];
  const struct = { Node, Addr, Port: 7946, Incarnation: 1, Meta: null, Vsn, Later: [{ x: -300 }] };
  expect(wire.decodePacket(foreign(4, struct))).toEqual([
    { ...member(Node), type: 'alive', state: undefined },
  ]);
});

test('a signed number is read, unless it is negative', () => {
  expect(wire.decodePacket(fromHex('0b81a55365714e6fd1012c'))[0].sequence).toBe(300);
  expect(() => wire.decodePacket(fromHex('0b81a55365714e6fd1ff2c'))).toThrow('SeqNo');
});

test('a counter wraps around at 32 bits', () => {
  const bytes = wire.encodeMessage({ type: 'nack', sequence: 2 ** 32 + 1 });
  expect(wire.decodePacket(bytes)).toEqual([{ type: 'nack', sequence: 1 }]);
});

test.each([
  [{ address: 'localhost:1' }, 'must be an IP'],
  [{ address: '10.0.0.256:1' }, 'must be an IP'],
  [{ meta: new Uint8Array(513) }, 'at most 512 bytes'],
  [{ name: 'é'.repeat(128) }, 'at most 255 bytes'],
])('what no peer could take is not encoded (%#)', (changes, words) => {
  expect(() => wire.encodeMessage({ ...member('a', changes), type: 'alive' })).toThrow(words);
});

test('tags have one encoding and a limit, and older or broken ones do no harm', () => {
  expect(wire.encodeTags({ a: '1', b: '2' })).toEqual(wire.encodeTags({ b: '2', a: '1' }));
  expect(() => wire.encodeTags({ a: 'x'.repeat(510) })).toThrow(BadInput);
  expect(wire.decodeTags(toBytes('web'))).toEqual({ role: 'web' });
  expect(wire.decodeTags(Uint8Array.of(255, 0x81))).toEqual({});
});

test('a Serf query is passed over, and a broken event is refused', () => {
  expect(wire.decodeSerfMessage(foreign(4, { LTime: 1 }))).toBeUndefined();
  expect(() => wire.decodeSerfMessage(foreign(3, { LTime: 'soon' }))).toThrow(BadInput);
  expect(() => wire.decodeSerfState(foreign(2, { Events: Array(300_000).fill(null) }))).toThrow(
    'too many values',
  );
});

test('clusters merge only if the living understand what every member speaks', () => {
  const having = (layer, min, max, current, state = 'alive') =>
    member('odd', { state, versions: { ...VERSIONS, [layer]: { min, max, current } } });
  const check = (other) => () => wire.checkVersions([member('us')], [other]);

  expect(check(having('protocol', 2, 9, 5))).not.toThrow();
  expect(check(having('protocol', 3, 9, 3, 'dead'))).not.toThrow();
  expect(check(having('protocol', 3, 9, 3))).toThrow('us speaks protocol version 2');
  expect(check(having('protocol', 1, 9, 6, 'dead'))).toThrow('odd speaks protocol version 6');
  expect(check(having('application', 0, 0, 0))).toThrow(BadInput);

  expect(wire.hasValidVersions(having('application', 0, 0, 0).versions)).toBe(true);
  expect(wire.hasValidVersions(having('protocol', 0, 5, 2).versions)).toBe(false);
  expect(wire.hasValidVersions(having('protocol', 3, 2, 2).versions)).toBe(false);
});

test('a trace gets one line for a packet or a write', () => {
  const payload = wire.encodeSerfMessage({ type: 'join', name: 'c', time: 4 });
  const suspect = { type: 'suspect', name: 'c', incarnation: 2, from: 'a' };
  expect(wire.describeWire(compound([PING, suspect, { type: 'user', payload }]))).toBe(
    'ping #1 b + suspect c@2 from a + join c at 4',
  );
  const write = concat([fromHex('f4026463'), compress(wire.encodeStreamMessage(pushPull(9)))]);
  expect(wire.describeWire(write)).toBe('[dc] push-pull (join) of 9');
  expect(wire.describeWire(toBytes('GET /'))).toBeUndefined();
});
