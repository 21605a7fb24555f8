import { encode } from '@msgpack/msgpack';
import fc from 'fast-check';
import { expect } from 'vitest';
import { concat } from '#kit';
import { addChecksum } from '../../../solutions/03-gossip/wire/checksum.ts';
import { bundle } from '../../../solutions/03-gossip/wire/compound.ts';
import * as wire from '../../../solutions/03-gossip/wire/index.ts';
import { MAX_STREAM_BYTES, MAX_STREAMS } from '../../../solutions/03-gossip/wire/limits.ts';
import { lzwEncode } from '../../../solutions/03-gossip/wire/lzw.ts';
import * as some from './arbitraries.ts';
import { fromHex, key, PING, pushPull, readAll, story, TIMEOUT } from './world.ts';

const struct = (kind, fields) => concat([Uint8Array.of(kind), encode(fields)]);
const compressed = (bytes) => struct(9, { Algo: 0, Buf: lzwEncode(bytes) });
const compound = (...parts) => bundle(parts, 60_000)[0];
const ping = wire.encodeMessage(PING);
const alive = (changes) => struct(4, { Node: 'x', Addr: key(1, 4), Port: 1, ...changes });
const DEEP = concat([Uint8Array.of(0), key(0x91, 5000)]);

/** LZW in which each code is the one just defined, so that 5 kB stand for 7 MB of zeros. */
function bomb(tables) {
  const codes = [];
  for (let table = 0; table < tables; table++) {
    for (let code = 257; code < 4095; code++) codes.push([code === 257 ? 0 : code, code]);
    codes.push([256, 4095]);
  }
  const bits = [...codes, [257, 257]].flatMap(([code, highest]) =>
    [...code.toString(2).padStart(highest.toString(2).length, '0')].reverse(),
  );
  const Buf = new Uint8Array(Math.ceil(bits.length / 8));
  for (const [at, bit] of bits.entries()) Buf[at >> 3] |= Number(bit) << (at % 8);
  return struct(9, { Algo: 0, Buf });
}

const BAD_PACKETS = [
  ['truncated', 'no bytes', new Uint8Array()],
  ['truncated', 'half a ping', ping.slice(0, 9)],
  ['truncated', 'half a compound', compound(ping, ping).slice(0, -1)],
  ['truncated', 'a length of 4 GB', fromHex('0081a44e6f6465dbffffffff')],
  ['oversized', 'a count of 4 billion', fromHex('00dfffffffff')],
  ['oversized', 'too much meta', alive({ Meta: new Uint8Array(513) })],
  ['oversized', 'too long a name', alive({ Node: 'x'.repeat(256) })],
  ['nested', 'deep arrays', DEEP],
  ['nested', 'compression twice', compressed(compressed(ping))],
  ['nested', 'a checksum twice', addChecksum(addChecksum(ping))],
  ['inflated', 'a bomb', bomb(1)],
  ['malformed', 'a bad IP', alive({ Addr: key(1, 5) })],
  ['malformed', 'no port', alive({ Port: 0 })],
  ['malformed', 'an unknown algorithm', struct(9, { Algo: 1 })],
  ['malformed', 'an undefined LZW code', struct(9, { Buf: fromHex('ffff') })],
  ['unknown-type', 'a push/pull', wire.encodeStreamMessage(pushPull(1))],
  ['checksum', 'a wrong checksum', concat([fromHex('0c00000000'), ping])],
  ['label', 'a label', concat([fromHex('f40161'), ping])],
  ['label', 'an empty label', concat([fromHex('f400'), ping])],
];

for (const [reason, what, bytes] of BAD_PACKETS) {
  story(`a packet with ${what} is dropped as ${reason}`, async (world) => {
    const [b, raw] = [await world.open('b'), await world.raw()];
    raw.socket.send(b.address, bytes);
    await world.settle();
    expect([b.heard, b.drops()]).toEqual([[], { [reason]: 1 }]);
  });
}

const BAD_STREAMS = [
  ['oversized', 'a billion members', struct(6, { Nodes: 1e9 })],
  ['oversized', 'a terabyte of state', struct(6, { UserStateLen: 1e12 })],
  ['oversized', 'a huge user message', struct(8, { UserMsgLen: 2 * MAX_STREAM_BYTES })],
  [
    'oversized',
    '4 GB of ciphertext',
    fromHex('0affffffff'),
    { keyring: new wire.Keyring([key(1)]) },
  ],
  ['malformed', 'a negative count', struct(6, { Nodes: -1 })],
  ['malformed', 'an unknown state', concat([struct(6, { Nodes: 1 }), encode({ State: 4 })])],
  ['nested', 'deep arrays', DEEP],
  ['nested', 'compression twice', compressed(compressed(ping))],
  ['inflated', 'a bomb', bomb(3)],
  ['truncated', 'half a message, compressed', compressed(ping.slice(0, 9))],
  ['unknown-type', 'an unknown type', Uint8Array.of(71)],
  ['encryption', 'ciphertext, where there is no key', fromHex('0a00')],
];

for (const [reason, what, bytes, options] of BAD_STREAMS) {
  story(`a stream with ${what} is refused at once as ${reason}`, async (world) => {
    const [b, raw] = [await world.open('b', options), await world.raw()];
    const stream = await raw.connect(b.address);
    await stream.write(bytes);
    expect(await readAll(stream)).not.toHaveLength(0);
    await world.sim.sleep(2 * TIMEOUT);
    expect(b.drops()).toEqual({ [reason]: 1 });
  });
}

const keyed = (byte) => ({ keyring: new wire.Keyring([key(byte)]) });
const MISMATCHES = [
  ['encryption', 'another key', keyed(1), keyed(2), 'No installed key decrypts'],
  ['encryption', 'no key', {}, keyed(2), 'no key is installed'],
  ['label', 'another label', { label: 'dc1' }, { label: 'dc2' }, 'another label'],
  ['label', 'no label', {}, { label: 'dc2' }, 'another label'],
  ['cidr', 'a foreign address', {}, { allowedCidrs: ['10.1.0.0/16'] }, 'not allow our address'],
];

for (const [reason, what, ours, theirs, words] of MISMATCHES) {
  story(`a member with ${what} is dropped as ${reason}`, async (world) => {
    const [a, b] = [await world.open('a', ours), await world.open('b', theirs)];
    a.messenger.send(b.address, [ping]);
    await expect(a.messenger.request(b.address, PING, TIMEOUT)).rejects.toThrow(words);
    expect([b.heard, b.drops()]).toEqual([[], { [reason]: 2 }]);
  });
}

story('allowed networks hold both kinds of address, in any spelling', async (world) => {
  const { messenger } = await world.open('a', { allowedCidrs: ['10.0.0.0/9', 'fd00::/8'] });
  const allowed = ['10.127.0.1:1', '[::ffff:10.0.0.1]:1', '[fd12::1]:1'];
  const others = ['10.128.0.1:1', '[fe00::1]:1', 'localhost:1', 'nonsense'];
  expect([...allowed, ...others].filter((address) => messenger.allows(address))).toEqual(allowed);
});

story('a bad part does not take the rest of its packet with it', async (world) => {
  const [b, raw] = [await world.open('b'), await world.raw()];
  raw.socket.send(b.address, compound(compound(ping, ping), ping, compressed(ping), key(99)));
  await world.settle();
  expect([b.heard, b.drops()]).toEqual([[PING], { nested: 2, 'unknown-type': 1 }]);
});

story('a stream that stops halfway is truncated or stalled', async (world) => {
  const [b, raw] = [await world.open('b'), await world.raw()];
  const [ended, reset, slow] = await Promise.all([1, 2, 3].map(() => raw.connect(b.address)));
  const half = wire.encodeStreamMessage(pushPull(5)).slice(0, 200);
  for (const stream of [ended, reset, slow]) await stream.write(half);
  ended.end();
  reset.close();
  await expect(slow.read()).rejects.toThrow('reset');
  expect(b.drops()).toEqual({ truncated: 2, stalled: 1 });
});

story('streams beyond the limit are turned away until the idle ones time out', async (world) => {
  const [a, b, raw] = [await world.open('a'), await world.open('b'), await world.raw()];
  await Promise.all(Array.from({ length: MAX_STREAMS }, () => raw.connect(b.address)));
  await expect(a.messenger.request(b.address, PING, TIMEOUT)).rejects.toThrow('busy');
  await world.sim.sleep(TIMEOUT);
  expect(await a.messenger.request(b.address, PING, TIMEOUT)).toEqual(PING);
  expect(b.drops()).toEqual({ busy: 1, stalled: MAX_STREAMS });
});

story('unfinished requests share one budget of memory', async (world) => {
  const [a, b, raw] = [await world.open('a'), await world.open('b'), await world.raw()];
  const most = concat([struct(8, { UserMsgLen: 19e6 }), new Uint8Array(18e6)]);
  for (let count = 0; count < 4; count++)
    await (await raw.connect(b.address)).write(most).catch(() => {});
  await world.settle();
  expect(b.drops()).toEqual({ busy: 1 });
  expect(await a.messenger.request(b.address, PING, TIMEOUT)).toEqual(PING);
});

story('a flood of damaged input is counted, barely logged, and harms nothing', async (world) => {
  const [a, b, raw] = [await world.open('a'), await world.open('b'), await world.raw()];
  for (const bytes of fc.sample(some.damaged(some.message.map(wire.encodeMessage)), some.SEEDED)) {
    raw.socket.send(b.address, bytes);
  }
  await world.settle();
  const dropped = Object.values(b.drops()).reduce((sum, count) => sum + count);
  expect(dropped + b.heard.length).toBe(some.SEEDED.numRuns);

  const writes = some.damaged(some.streamMessage.map(wire.encodeStreamMessage));
  for (const bytes of fc.sample(writes, some.SEEDED)) {
    const stream = await raw.connect(b.address);
    await stream.write(bytes);
    stream.end();
    await world.settle();
  }
  const lines = world.sim.trace.events.filter(({ kind }) => kind === 'log');
  expect(lines).toHaveLength(Object.keys(b.drops()).length);
  expect(await a.messenger.request(b.address, PING, TIMEOUT)).toEqual(PING);
});
