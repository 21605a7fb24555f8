import { expect, test } from 'vitest';
import { ExpectedError, Rpc } from '#kit';
import { chooseFounders, Pledge } from '../../starter/03-gossip/index.ts';
import { check, Outcome, simulated, Wire } from '../harness/index.ts';
import { real } from '../harness/real.ts';
import { demo } from './demo.ts';
import { SerfPeer, World } from './fixtures/index.ts';
import { startThree } from './fixtures/processes.ts';
import { forbidTwoClusters, RAFT_PORT, ServerPeer } from './fixtures/server-peer.ts';

const server = (id, status = 'alive', expect = 3) => ({
  id,
  address: `${id}:${RAFT_PORT}`,
  status,
  expect,
});
const idsOf = (founders) => founders?.map(({ id }) => id).join(' ');

test('a server proposes every server that is alive, once there are enough', () => {
  const [a, b, c, d] = [...'abcd'].map((id) => server(id));
  expect(chooseFounders([a, b], 3), 'two servers of three are too few').toBeUndefined();
  expect(chooseFounders([a, b, c], 3), 'three servers of three').toEqual(
    [a, b, c].map(({ id, address }) => ({ id, address, voter: true })),
  );
  expect(idsOf(chooseFounders([a, b, c, d], 3)), 'with more than enough, all are proposed').toBe(
    'a b c d',
  );
  expect(
    chooseFounders([a, b, server('c', 'leaving')], 3),
    'one that is leaving does not count',
  ).toBeUndefined();
  expect(
    idsOf(chooseFounders([a, b, c, server('d', 'left', 5)], 3)),
    'one that has left is ignored',
  ).toBe('a b c');
  expect(
    idsOf(chooseFounders([a, b, server('c', 'alive', 0)], 3)),
    'one with no number of its own takes part',
  ).toBe('a b c');
});

test('a server proposes nothing when in doubt', () => {
  const three = [...'abc'].map((id) => server(id));
  expect(
    chooseFounders([server('a', 'alive', 0)], 0),
    'a server that expects 0 never proposes',
  ).toBeUndefined();
  expect(
    chooseFounders([...three, server('d', 'failed')], 3),
    'a failed server may be in a cluster already',
  ).toBeUndefined();
  expect(
    chooseFounders([...three, server('d', 'alive', 5)], 3),
    'the servers disagree on how many to expect',
  ).toBeUndefined();
});

/** Servers that have not met, and a way to ask any of them for a pledge. */
async function servers(sim, count, expected = 3) {
  const world = new World(sim);
  const wire = new Wire(sim);
  forbidTwoClusters(world);
  const peers = await Promise.all(
    Array.from({ length: count }, (_, at) => new ServerPeer(world, `n${at + 1}`, expected).start()),
  );
  const rpc = new Rpc(sim.host('asker').start());
  const listOf = (...some) =>
    some.map(({ name, raftAddress }) => ({ id: name, address: raftAddress, voter: true }));
  const ask = async (peer, founders) =>
    idsOf(await rpc.call(peer.raftAddress, Pledge, founders, 5000));
  const formed = (among, explanation, within) => {
    const all = among.map(({ name }) => name).join(' ');
    return world.eventually(
      () => among.every((peer) => peer.up && peer.voters === all && peer.raft.status().leader),
      explanation,
      within,
    );
  };
  return { world, wire, peers, listOf, ask, formed };
}

/** A founder that comes first in every list and never answers, so that the list is never completed. */
const ABSENT = { name: 'a0', raftAddress: 'nowhere:8300' };

simulated('a server pledges once, and remembers that after a crash', async (sim) => {
  const {
    peers: [n1, n2, n3],
    listOf,
    ask,
  } = await servers(sim, 3);
  expect(await ask(n1, listOf(ABSENT, n1, n2)), 'the first list gets the pledge').toBe('a0 n1 n2');
  expect(await ask(n1, listOf(ABSENT, n1, n3)), 'a second list is told of the first').toBe(
    'a0 n1 n2',
  );
  await n1.start();
  await sim.sleep(20);
  check(
    (await ask(n1, listOf(ABSENT, n1, n3))) === 'a0 n1 n2',
    'n1 pledged to one list, restarted, and pledged to another.',
  );
});

simulated(
  'two calls at once get the same answer, and neither before the disk has it',
  async (sim) => {
    const {
      peers: [n1, n2, n3],
      listOf,
      ask,
    } = await servers(sim, 3);
    n1.host.disk.slow(200);
    const answers = [n2, n3].map((other) => new Outcome(ask(n1, listOf(ABSENT, n1, other))));
    await sim.sleep(150);
    check(
      answers.every(({ settled }) => !settled),
      'n1 answered while its pledge was still on the way to the disk. Every answer must wait for that.',
    );
    await sim.sleep(1000);
    expect(
      answers.map(({ value }) => value),
      "the second call arrived during the first one's write",
    ).toEqual(['a0 n1 n2', 'a0 n1 n2']);
  },
);

simulated('servers found a cluster when enough have met, and not before', async (sim) => {
  const { world, peers, formed } = await servers(sim, 3);
  const [n1, n2, n3] = peers;
  const client = await new SerfPeer(world, 'client').start();
  await client.join(n1);
  await n2.join(n1);
  await world.throughout(
    2000,
    () => peers.every(({ voters }) => voters === ''),
    'Only two servers have met, and a client is not a server.',
  );
  await n3.join(n1, n2);
  await formed(peers, 'Three servers have met, and should form a cluster with a leader.');
});

simulated('pledges are asked for one at a time, in order', async (sim) => {
  const { wire, peers, listOf, ask } = await servers(sim, 3, 0);
  const [n1, n2, n3] = peers;
  const calls = wire.record(Pledge);
  n1.host.pause();
  await ask(n3, listOf(n1, n2, n3));
  await sim.sleep(5000);
  const asked = new Set(calls.filter(({ from }) => from === 'n3').map(({ to }) => to));
  check(
    asked.has('n1'),
    'n3 is pledged to a list, and should work to complete it, whatever gossip says.',
  );
  check(
    asked.size === 1,
    'n3 asked others before n1, the first in the list, had agreed. Two lists could each catch a server that the other needs.',
  );
  check(n3.voters === '', 'n3 bootstrapped without a pledge from every founder.');
});

simulated('a server that runs into another list helps it, and is added afterwards', async (sim) => {
  const { world, wire, peers, listOf, ask, formed } = await servers(sim, 4, 0);
  const [n1, n2, n3, n4] = peers;
  sim.note('n2 pledges to [n2 n3 n4], and cannot call anyone about it. n1 pledges to [n1 n2 n3]');
  const mute = wire.drop(
    (message) => message.method === Pledge.name && message.from === 'n2' && !('reply' in message),
  );
  await ask(n2, listOf(n2, n3, n4));
  await ask(n1, listOf(n1, n2, n3));
  await world.eventually(
    () => n4.founders === 'n2 n3 n4',
    "n1's list can never be completed. It should back n2's, and ask n3 and n4 for that.",
  );
  world.check(n1.voters === '', 'n1 is not one of the founders, and bootstrapped with their list.');
  mute();
  for (const peer of [n2, n3, n4]) await peer.join(n1);
  await formed(peers, 'The leader should add n1.');
});

simulated('a server that is already in a cluster tells newcomers so', async (sim) => {
  const { world, peers, listOf, ask, formed } = await servers(sim, 4);
  const [n1, n2, n3, n4] = peers;
  await n2.join(n1);
  await n3.join(n1, n2);
  await formed([n1, n2, n3], 'Three servers have met, and should form a cluster.');
  const leader = peers.find(({ raft }) => raft.status().role === 'leader');
  await leader.host.call('addVoter', () => leader.raft.addVoter('n4', n4.raftAddress));
  world.check(
    (await ask(n4, listOf(ABSENT, n4))) === '',
    'n4 was added to a cluster, and then pledged to found another.',
  );
  world.check(
    (await ask(n1, listOf(ABSENT, n1))) === 'n1 n2 n3',
    'n1 has a log and a pledge, and did not answer with the pledge. Slower founders need that to finish.',
  );
});

simulated('a list with a server that is already in a cluster is never completed', async (sim) => {
  const {
    world,
    peers: [n1, n2],
    listOf,
    ask,
  } = await servers(sim, 2, 0);
  await n1.host.call('bootstrap', () => n1.raft.bootstrap(listOf(ABSENT, n1)));
  await ask(n2, listOf(n1, n2));
  await world.throughout(
    2000,
    () => n2.voters === '',
    'n1 answered with an empty list, and n2 bootstrapped all the same.',
  );
});

simulated('a leader adds later servers, past one that it cannot reach', async (sim) => {
  const { world, wire, peers, formed } = await servers(sim, 6);
  const [n1, n2, n3, n4, n5, n6] = peers;
  await n2.join(n1);
  await n3.join(n1, n2);
  await formed([n1, n2, n3], 'Three servers have met, and should form a cluster.');
  wire.drop(({ to }) => to === 'n4' || to === 'n6');
  await n4.join(n1, n2, n3);
  await sim.sleep(500);
  await n5.join(n1, n2, n3);
  await n6.join(n1, n2, n3);
  await n6.use('leave', (serf) => serf.leave());
  await world.eventually(
    () => n5.voters === 'n1 n2 n3 n5',
    "n4's Raft cannot be reached, and that kept n5 out.",
    30_000,
  );

  const { lastIndex } = n5.raft.status();
  await sim.sleep(3000);
  world.check(
    n5.raft.status().lastIndex <= lastIndex + 2,
    'The log keeps growing. A server that is already a voter needs no change.',
  );
  world.check(
    !n5.raft.status().configuration.members.some(({ id }) => id === 'n6'),
    'n6 has left, and the leader added it.',
  );
});

simulated(
  'five servers that meet in any order, through faults, found one cluster',
  async (sim) => {
    const { world, wire, peers, formed } = await servers(sim, 5);
    const { random } = sim;
    const calm = wire.disturb({ loss: 0.1, duplication: 0.1, delay: 0.3 });
    // With no datagrams, each server knows only those that it has met, so their lists differ.
    const restore = world.loseDatagrams(() => true);
    const meet = (peer, others) =>
      peer.join(...others).catch((error) => check(error instanceof ExpectedError, String(error)));
    const [a, b, shared, c, d] = random.shuffle(peers);
    await Promise.all([meet(a, [b]), meet(c, [d])]);
    await Promise.all([meet(a, [shared]), meet(c, [shared])]);
    for (let count = 0; count < 4; count++) {
      await sim.sleep(random.between(0, 400));
      await random.pick(peers).start();
    }
    calm();
    restore();
    for (const peer of [...peers, ...peers]) await meet(peer, world.except(peer));
    await formed(
      peers,
      'The faults are over and all five have met. They should end in one cluster.',
      60_000,
    );
  },
  { seeds: 8 },
);

real('the demo: real members spread an event, and tell a crash from a goodbye', demo);

real('real servers find each other by gossip, and elect a leader', async (stage) => {
  const nodes = await startThree(stage, ['--bootstrap-expect=3']);
  const peers = `--peers=${nodes.map(({ address }) => address)}`;
  await stage.until('the servers to elect a leader', async () =>
    /LEADER/.test((await stage.run('raftctl', ['status', peers])).stdout),
  );
  expect(
    (await stage.run('raftctl', ['apply', 'SET x = 1', peers])).stdout,
    'a write to that cluster',
  ).toMatch(/^Applied at/);
});
