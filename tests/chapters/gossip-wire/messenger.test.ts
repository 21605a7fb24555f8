import { expect, test } from 'vitest';
import { BadInput, concat, ExpectedError, toBytes } from '#kit';
import { Metrics } from '../../../solutions/03-gossip/metrics.ts';
import * as wire from '../../../solutions/03-gossip/wire/index.ts';
import { inWorld, key, PING, pushPull, readAll, story, TIMEOUT, VERSIONS } from './world.ts';

const { encodeMessage, Keyring, Messenger, PART_OVERHEAD } = wire;
const nacks = (count) =>
  Array.from({ length: count }, (_, sequence) => ({ type: 'nack', sequence }));
const ring = (...bytes) => new Keyring(bytes.map((byte) => key(byte)));

const SETTINGS = {
  'the defaults': {},
  'no compression': { compress: false },
  'a label': { label: 'dc1', compress: false },
  'a 24-byte key': { keyring: new Keyring([key(1, 24)]) },
  'a 32-byte key and the longest label': {
    keyring: new Keyring([key(1, 32)]),
    label: 'x'.repeat(wire.MAX_LABEL_BYTES),
  },
  'the padded encryption of version 1': { keyring: ring(1), protocolVersion: 1, packetBytes: 1405 },
};

for (const [name, options] of Object.entries(SETTINGS)) {
  story(`packets and streams arrive with ${name}`, async (world) => {
    const a = await world.open('a', options);
    const b = await world.open('b', { ...options, protocolVersion: 2 });
    a.messenger.send(b.address, nacks(50).map(encodeMessage), VERSIONS);
    for (const request of [PING, pushPull(0), pushPull(300), { type: 'user', payload: key(1) }]) {
      expect(await a.messenger.request(b.address, request, TIMEOUT)).toEqual(request);
    }
    expect(b.heard).toEqual(nacks(50));
    expect(a.metrics.all()).toMatchObject({
      'packets.sent': 1,
      'streams.opened': 4,
      'bytes.sent': b.metrics.get('bytes.received'),
      'bytes.received': b.metrics.get('bytes.sent'),
    });
    await world.sim.sleep(2 * TIMEOUT);
    expect(b.metrics.all()).toMatchObject({ 'packets.received': 1, 'streams.accepted': 4 });
    expect([a.drops(), b.drops()]).toEqual([{}, {}]);
  });

  story(`parts that fill the room make one full packet with ${name}`, async (world) => {
    const [a, raw] = [await world.open('a', options), await world.raw()];
    const noise = (cost) => a.env.crypto.randomBytes(cost - PART_OVERHEAD);
    a.messenger.send('raw:1', [noise(100), noise(a.messenger.room - 100)], VERSIONS);
    await world.settle();
    expect(raw.packets.map(({ length }) => length)).toEqual([options.packetBytes ?? 1400]);

    a.messenger.send('raw:1', [noise(101), noise(a.messenger.room - 100)], VERSIONS);
    const tooLarge = [noise(10), noise(a.messenger.room + 1)];
    expect(() => a.messenger.send('raw:1', tooLarge)).toThrow(BadInput);
    await world.settle();
    expect(raw.packets).toHaveLength(3);
  });
}

story('a packet holds 127 parts at most, and may arrive with 255', async (world) => {
  const [a, raw] = [await world.open('a', { packetBytes: 9000 }), await world.raw()];
  a.messenger.send('raw:1', nacks(300).map(encodeMessage));
  const lengths = Array(255).fill([0, 1]).flat();
  raw.socket.send(a.address, Uint8Array.of(7, 255, ...lengths, ...Array(255).fill(8)));
  await world.settle();
  expect(raw.packets.map((packet) => wire.decodePacket(packet).length)).toEqual([127, 127, 46]);
  expect(raw.packets.flatMap(wire.decodePacket)).toEqual(nacks(300));
  expect(a.heard).toHaveLength(255);
});

story('only a peer that is known to understand checksums gets one', async (world) => {
  const [a, raw] = [await world.open('a'), await world.raw()];
  const old = { ...VERSIONS, protocol: { min: 1, max: 4, current: 2 } };
  for (const peer of [undefined, old, VERSIONS])
    a.messenger.send('raw:1', [encodeMessage(PING)], peer);
  await world.settle();
  expect(raw.packets.map(([kind]) => kind)).toEqual([0, 0, 12]);
});

story(
  'a request and its reply are one write each, and only the first has a label',
  async (world) => {
    const [a, b] = [await world.open('a', { label: 'dc' }), await world.open('b', { label: 'dc' })];
    await a.messenger.request(b.address, pushPull(50), TIMEOUT);
    expect(world.sim.trace.events.map(({ bytes }) => wire.describeWire(bytes))).toEqual([
      '[dc] push-pull (join) of 50',
      'push-pull (join) of 50',
    ]);
  },
);

story('a request may arrive a byte at a time', async (world) => {
  const [b, raw] = [await world.open('b', { label: 'dc' }), await world.raw()];
  const stream = await raw.connect(b.address);
  for (const byte of [244, 2, ...toBytes('dc'), ...wire.encodeStreamMessage(pushPull(3))]) {
    await stream.write(Uint8Array.of(byte));
    await world.sim.sleep(2);
  }
  expect(wire.decodeStreamMessage(await readAll(stream))).toEqual(pushPull(3));
});

story('a delivery resolves once the peer has handled it', async (world) => {
  const requests = [];
  const a = await world.open('a');
  const b = await world.open('b', {}, { onRequest: (request) => void requests.push(request) });
  await a.messenger.deliver(b.address, { type: 'user', payload: key(7) }, TIMEOUT);
  expect(requests).toEqual([{ type: 'user', payload: key(7) }]);
  await expect(a.messenger.request(b.address, PING, TIMEOUT)).rejects.toThrow('without an answer');
});

story('every failure of a request names its cause', async (world) => {
  const onRequest = () => {
    throw new BadInput('Wrong\ncluster.');
  };
  const [a, b] = [await world.open('a'), await world.open('b', {}, { onRequest })];
  const failure = async (to) => {
    const error = await a.messenger.request(to, PING, 100).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(ExpectedError);
    return error.message;
  };
  expect(await failure(b.address)).toBe(`${b.address} refused: Wrong cluster.`);
  expect(await failure('b:1')).toContain('Nothing is listening');

  const raw = await world.raw();
  await raw.network.listen('raw:1', (stream) => void stream.write(toBytes('HTTP/1.1 400')));
  expect(await failure('raw:1')).toContain('Cannot read the reply');

  world.sim.host('b').pause();
  world.sim.network.conditions.latency = [30, 30];
  const began = world.sim.now;
  expect(await failure(b.address)).toContain('did not answer within 100 ms');
  expect(world.sim.now - began).toBeCloseTo(100);
});

test.each([
  ['onMessage', new BadInput('from the handler')],
  ['onRequest', new TypeError('from the handler')],
])('what %s should not throw is reported as a bug', async (handler, error) => {
  const fail = () => {
    throw error;
  };
  const run = inWorld(async (world) => {
    const [a, b] = [await world.open('a'), await world.open('b', {}, { [handler]: fail })];
    a.messenger.send(b.address, [encodeMessage(PING)]);
    await a.messenger.request(b.address, PING, TIMEOUT);
  });
  await expect(run).rejects.toBe(error);
});

story('closing frees the port, fails requests and silences the handlers', async (world) => {
  const [a, raw] = [await world.open('a'), await world.raw()];
  await raw.network.listen('raw:1', () => {});
  const waiting = a.messenger.request('raw:1', PING, TIMEOUT).catch((error) => error.message);
  const incoming = await raw.connect(a.address);
  await world.settle();
  await a.messenger.close();

  expect(await waiting).toContain('has shut down');
  await expect(incoming.read()).rejects.toThrow('reset');
  await expect(a.messenger.request('raw:1', PING, TIMEOUT)).rejects.toThrow('has shut down');
  await a.env.network.listen(a.address, () => {});
  await a.env.network.bind(a.address, () => {});
  expect(a.drops()).toEqual({});
});

story('port 0 finds a port that is free for both UDP and TCP', async (world) => {
  const env = world.sim.host('a').start();
  await env.network.bind('a:5000', () => {});
  const ports = [5000, 5001];
  const listen = (_, onStream) => env.network.listen(`a:${ports.shift()}`, onStream);
  const options = { bind: 'a:0', streamTimeout: TIMEOUT, metrics: new Metrics() };
  const messenger = await Messenger.open(
    env,
    { ...options, transport: { ...env.network, listen } },
    {},
  );
  expect(messenger.address).toBe('10.0.0.1:5001');
  await env.network.listen('a:5000', () => {});
});

story('a member can advertise another address than it binds', async (world) => {
  const a = await world.open('a', { bind: '0.0.0.0:7', advertise: '[2001:DB8:0::1]:0' });
  expect(a.address).toBe('[2001:db8::1]:7');
});

test.each([
  [{ bind: '0.0.0.0:1' }, 'name one to advertise'],
  [{ bind: '[::]:1' }, 'name one to advertise'],
  [{ advertise: 'a:1' }, 'must be an IP'],
  [{ label: 'x'.repeat(256) }, 'at most 255 bytes'],
  [{ protocolVersion: 6 }, 'from 1 to 5'],
  [{ packetBytes: 70_000 }, 'The packet size'],
  [{ allowedCidrs: ['10.0.0.0'] }, 'is not a network'],
])('bad options are refused (%#)', (options, words) =>
  inWorld((world) => expect(world.open('a', options)).rejects.toThrow(words)),
);

/** Checks that packets and streams get through, both ways. */
async function expectContact(a, b) {
  for (const [from, to] of [
    [a, b],
    [b, a],
  ]) {
    from.messenger.send(to.address, [encodeMessage(PING)]);
    expect(await from.messenger.request(to.address, PING, TIMEOUT)).toEqual(PING);
    expect(to.heard.splice(0)).toEqual([PING]);
  }
}

story('keys rotate with no moment of silence', async (world) => {
  const rings = [ring(1), ring(1)];
  const a = await world.open('a', { keyring: rings[0] });
  const b = await world.open('b', { keyring: rings[1] });
  for (const [change, byte] of Object.entries({ install: 2, use: 2, remove: 1 })) {
    for (const keyring of rings) {
      keyring[change](key(byte));
      await expectContact(a, b);
    }
  }
  const behind = await world.open('c', { keyring: ring(1) });
  await expect(behind.messenger.request(a.address, PING, TIMEOUT)).rejects.toThrow(
    'No installed key',
  );
});

story('a cluster can take up encryption in stages', async (world) => {
  const stages = [
    {},
    { keyring: ring(1), verifyIncoming: false, verifyOutgoing: false },
    { keyring: ring(1), verifyIncoming: false },
    { keyring: ring(1) },
  ];
  const members = await Promise.all(stages.map((options, at) => world.open(`n${at}`, options)));
  for (const at of [1, 2, 3]) await expectContact(members[at - 1], members[at]);
});

story('the label is sealed in with the message, even if a proxy takes it off', async (world) => {
  const options = { keyring: ring(1), label: 'dc1' };
  const a = await world.open('a', options);
  const behindProxy = await world.open('b', { ...options, skipInboundLabelCheck: true });
  const other = await world.open('c', { ...options, label: 'dc2' });
  const raw = await world.raw();
  a.messenger.send('raw:1', [encodeMessage(PING)]);
  await world.settle();

  const [packet] = raw.packets;
  const sealed = packet.subarray(5);
  expect(
    a.env.crypto.unseal(key(1), sealed.slice(1, 13), sealed.slice(13), toBytes('dc1')),
  ).toEqual(encodeMessage(PING));
  raw.socket.send(behindProxy.address, sealed);
  raw.socket.send(behindProxy.address, packet);
  raw.socket.send(other.address, concat([Uint8Array.of(244, 3), toBytes('dc2'), sealed]));
  await world.settle();
  expect([behindProxy.heard, behindProxy.drops()]).toEqual([[PING], { label: 1 }]);
  expect([other.heard, other.drops()]).toEqual([[], { encryption: 1 }]);
});

test('a keyring keeps its primary key first, and refuses what would break it', () => {
  const keyring = ring(1, 2, 1);
  keyring.use(key(2));
  keyring.remove(key(9));
  expect([keyring.primary, keyring.keys]).toEqual([key(2), [key(2), key(1)]]);
  expect(() => keyring.remove(key(2))).toThrow('primary key cannot be removed');
  expect(() => keyring.use(key(3))).toThrow('not installed');
  expect(() => keyring.install(key(1, 20))).toThrow('16, 24 or 32 bytes, not 20');
  expect(() => wire.parseKey('secret!')).toThrow('base64');
  expect(() => wire.parseKey('AAAA')).toThrow('not 3');
});
