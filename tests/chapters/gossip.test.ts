import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { BadInput, ExpectedError, encode, toBytes, toText } from '#kit';
import { Simulation } from '#kit/sim';
import {
  acquainted,
  acquaintedSerf,
  allAlive,
  cluster,
  LISTENING,
  Peer,
  serfCluster,
  strangers,
  World,
} from '../../graders/03-gossip/fixtures/index.ts';
import { MembershipSafety } from '../../graders/judges/membership.ts';
import { PledgeStore } from '../../solutions/03-gossip/founding/pledges.ts';
import {
  Departed,
  FAST,
  Keyring,
  MAX_USER_BROADCASTS,
  Metrics,
  QueueFull,
} from '../../solutions/03-gossip/index.ts';

// The parts of chapter 3 that are given, and so are not the business of its graders.

function story(name, script) {
  test(name, async () => {
    const sim = new Simulation(1);
    await sim.run(() => script(sim));
  });
}

story(
  'direct messages arrive by UDP and by TCP, and state travels with a push/pull',
  async (sim) => {
    const heard = [];
    const hooks = {
      onMessage: (payload) => heard.push(payload.length),
      localState: (join) => toBytes(`join ${join}`),
      mergeState: (state) => heard.push(toText(state)),
    };
    const {
      peers: [n1, n2],
    } = await cluster(sim, 2, { settings: LISTENING, hooks });
    expect(heard.splice(0)).toEqual(Array(4).fill('join true'));
    await n1.call('send', async (memberlist) => {
      memberlist.sendBestEffort(n2.address, new Uint8Array(10));
      await memberlist.sendReliable(n2.address, new Uint8Array(100_000));
      expect(() => memberlist.sendBestEffort(n2.address, new Uint8Array(1400))).toThrow(
        /over the limit/,
      );
    });
    expect(heard).toEqual([10, 100_000]);
  },
);

story('a ping gives its round trip, and the hooks see it with its payload', async (sim) => {
  const trips = [];
  const hooks = {
    ackPayload: () => toBytes('here'),
    onRoundTrip: ({ name }, time, payload) => trips.push([name, time, toText(payload)]),
  };
  const {
    peers: [n1, n2],
  } = await cluster(sim, 2, { settings: LISTENING, hooks });
  sim.network.conditions.latency = [20, 20];
  const ping = () => n1.call('ping', (memberlist) => memberlist.ping(n2));
  expect(await ping()).toBe(40);
  expect(trips).toEqual([['n2', 40, 'here']]);
  n2.host.crash();
  expect(await ping()).toBeUndefined();
});

story('news that is unfit is counted and dropped', async (sim) => {
  const checkAlive = ({ name }) => {
    if (name === 'banned') throw new ExpectedError('No.');
  };
  const counted = [];
  const metrics = new Metrics((name) => name.startsWith('dropped') && counted.push(name));
  const options = {
    settings: LISTENING,
    hooks: { checkAlive },
    allowedCidrs: ['10.0.0.0/24'],
    metrics,
  };
  const {
    n1,
    puppets: [p1],
  } = await strangers(sim, 1, options);
  await p1.tell(
    n1,
    p1.alive(1, { name: 'banned' }),
    p1.alive(1, { address: '10.9.9.9:1' }),
    p1.alive(2 ** 32 - 1),
    { type: 'suspect', name: 'n1', incarnation: 2 ** 32 - 1, from: 'p1' },
    {
      type: 'ping-req',
      sequence: 1,
      target: { name: 'far', address: '10.9.9.9:1' },
      wantsNack: true,
    },
  );
  expect(counted).toEqual(
    ['refused', 'cidr', 'incarnation', 'incarnation', 'cidr'].map((reason) => `dropped.${reason}`),
  );
  expect(n1.memberlist.members()).toHaveLength(1);
});

story('another address that claims our own name is a conflict, and is not refuted', async (sim) => {
  const {
    n1,
    puppets: [p1],
  } = await strangers(sim, 1, { settings: LISTENING });
  await p1.tell(n1, p1.alive(5, { name: 'n1' }));
  expect([n1.view(n1), n1.memberlist.metrics.get('conflicts')]).toEqual(['alive@1', 1]);
});

story(
  'meta may have 512 bytes and no more, and the queue of broadcasts has an end',
  async (sim) => {
    const {
      world,
      peers: [n1, n2],
    } = await cluster(sim, 2, {});
    const update = (length) =>
      n1.call('updateMeta', (memberlist) => memberlist.updateMeta(new Uint8Array(length)));
    await expect(update(513)).rejects.toThrow(BadInput);
    expect(await update(512)).toBe(true);
    await world.eventually(() => n2.changes.includes('update n1'), 'The meta did not arrive.');
    const flood = (memberlist) => {
      for (let count = 0; count <= MAX_USER_BROADCASTS; count++)
        memberlist.broadcast(new Uint8Array(1));
    };
    await expect(n1.call('broadcast', flood)).rejects.toThrow(QueueFull);
  },
);

story('a member that has stopped is silent, and frees its port', async (sim) => {
  const {
    world,
    n1,
    puppets: [p1],
  } = await acquainted(sim, 2, {});
  await p1.tell(n1, p1.suspect());
  await n1.call('stop', (memberlist) => memberlist.stop());
  const sent = world.record(n1);
  await sim.sleep(60_000);
  expect([sent.length, n1.view(p1)]).toEqual([0, 'suspect@1']);
  await expect(n1.join(p1)).rejects.toThrow(Departed);
  await n1.host.call('listen', ({ network }) => network.listen(n1.address, () => {}));
});

story('a cluster changes its key with no member suspected', async (sim) => {
  const [old, fresh] = [new Uint8Array(16).fill(1), new Uint8Array(32).fill(2)];
  const world = new World(sim);
  const keyrings = [1, 2, 3].map(() => new Keyring([old]));
  const peers = await Promise.all(
    keyrings.map((keyring, at) =>
      new Peer(world, `n${at + 1}`, { keyring, label: 'dc1', compress: true }).start(),
    ),
  );
  for (const peer of peers.slice(1)) await peer.join(peers[0]);
  await allAlive(world, peers, 'The members did not meet.');

  for (const change of [
    (ring) => ring.install(fresh),
    (ring) => ring.use(fresh),
    (ring) => ring.remove(old),
  ]) {
    for (const keyring of keyrings) {
      change(keyring);
      await sim.sleep(3000);
    }
  }
  for (const { memberlist } of peers) {
    expect(
      Object.keys(memberlist.metrics.all()).filter((name) => /dropped|suspect/.test(name)),
    ).toEqual([]);
  }
  const outsider = await new Peer(world, 'outsider', {
    keyring: new Keyring([old]),
    label: 'dc1',
  }).start();
  await expect(outsider.join(peers[0])).rejects.toThrow(/Could not join/);
});

story('the fast profile finds a dead member within two seconds', async (sim) => {
  const {
    world,
    peers: [n1, n2, n3],
  } = await cluster(sim, 3, { settings: FAST });
  n2.host.crash();
  expect(
    await sim.until(() => n1.sees(n2, 'dead') && n3.sees(n2, 'dead'), 2000),
    String(world),
  ).toBe(true);
});

story('Serf forgets a failed member in time, and a pruned one at once', async (sim) => {
  const {
    world,
    peers: [n1, n2, n3, n4],
  } = await serfCluster(sim, 4, { serf: { forgetFailedAfter: 100_000 } });
  n3.host.crash();
  n4.host.crash();
  await world.eventually(
    () => [n1, n2].every((peer) => peer.status(n3) === 'failed' && peer.status(n4) === 'failed'),
    'Both should fail.',
    40_000,
  );
  await n1.use('forceLeave', (serf) => serf.forceLeave('n3', { prune: true }));
  await world.eventually(() => n2.status(n3) === 'unknown', 'n3 should be pruned.', 1000);
  expect(n2.status(n4)).toBe('failed');
  await sim.sleep(120_000);
  expect(
    n2.serf
      .members()
      .map(({ name }) => name)
      .sort(),
  ).toEqual(['n1', 'n2']);
});

story('Serf refuses what is too large, and survives what it cannot read', async (sim) => {
  const {
    n1,
    puppets: [p1],
  } = await acquaintedSerf(sim, 1);
  await expect(n1.fire('big', 'x'.repeat(512))).rejects.toThrow(/over the limit of 512/);
  await expect(n1.use('setTags', (serf) => serf.setTags({ big: 'x'.repeat(512) }))).rejects.toThrow(
    BadInput,
  );
  await p1.tell(
    n1,
    { type: 'user', payload: Uint8Array.of(3, 0xc1) },
    { type: 'user', payload: new Uint8Array() },
  );
  p1.userState = toBytes('not Serf');
  await expect(p1.pushPull(n1)).rejects.toThrow(/refused/);
  await n1.fire('small');
  expect([n1.events, n1.memberlist.metrics.get('dropped.serf')]).toEqual([['small'], 2]);
});

story('a pledge in format 1 opens, and one in a later format is refused', async (sim) => {
  const openWith = async (value) => {
    const env = sim.host(`n${sim.hosts.length}`).start();
    const store = await env.disk.open('founding');
    await store.write([{ key: 'pledge', value }], { sync: true });
    await store.close();
    return PledgeStore.open(env);
  };
  const { pledge } = JSON.parse(
    readFileSync(new URL('fixtures/pledge-1.json', import.meta.url), 'utf8'),
  );
  expect((await openWith(Buffer.from(pledge, 'hex'))).saved).toEqual([
    { id: 'n1', address: '10.0.0.1:8300', voter: true },
  ]);
  await expect(openWith(encode({ version: 2 }))).rejects.toThrow('has format 2');
});

test.each([
  ['Old news replaced newer news', 'a', { name: 'b', state: 'alive', incarnation: 2 }],
  ['Old news replaced newer news', 'a', { name: 'b', state: 'dead', incarnation: 1 }],
  ["raised a member's incarnation", 'a', { name: 'b', state: 'alive', incarnation: 3 }],
  ['taken for a departure', 'a', { name: 'b', state: 'left', incarnation: 2 }],
  ['accusation against itself', 'b', { name: 'b', state: 'suspect', incarnation: 2 }],
])('the judge says "%s" when %s lists %j', (rule, observer, row) => {
  const safety = new MembershipSafety(() => true);
  safety.observe('b', [{ name: 'b', address: 'b:1', state: 'alive', incarnation: 2 }]);
  safety.observe('a', [{ name: 'b', address: 'b:1', state: 'suspect', incarnation: 2 }]);
  expect(() => safety.observe(observer, [{ address: 'b:1', ...row }])).toThrow(rule);
});
