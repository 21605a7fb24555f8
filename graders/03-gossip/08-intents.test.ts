import { expect, test } from 'vitest';
import { Random } from '#kit';
import {
  chooseReconnect,
  decodeSerfMessage,
  decodeSerfState,
  encodeSerfState,
  encodeTags,
  isLater,
  LamportClock,
  statusOf,
} from '../../starter/03-gossip/index.ts';
import { check, simulated } from '../harness/index.ts';
import { acquaintedSerf, ofType, serfCluster } from './fixtures/index.ts';

const join = (name, time) => ({ type: 'join', name, time });
const leave = (name, time) => ({ type: 'leave', name, time });
const NOTHING = { memberClock: 1, eventClock: 1, intentTimes: new Map(), left: [], events: [] };
const brisk = { settings: { pushPullInterval: 3000 }, serf: { reconnectInterval: 3000 } };

/** The different intents in these datagrams, as in "leave p1 5". */
function intentsIn(sent) {
  const intents = ofType(sent, 'user').map(({ payload }) => decodeSerfMessage(payload));
  return [...new Set(intents.map(({ type, name, time }) => `${type} ${name} ${time}`))];
}

test('a Lamport clock gives each message a time after all that it has seen', () => {
  const clock = new LamportClock();
  expect([clock.tick(), clock.tick()], 'a new clock gives 1, then 2').toEqual([1, 2]);
  clock.witness(3);
  expect(clock.tick(), 'after seeing time 3, the next message must be later than 3').toBe(4);
  clock.witness(10);
  clock.witness(6);
  expect(clock.tick(), 'an earlier time does not turn the clock back').toBe(11);
  clock.witness(11);
  expect(clock.time, 'a time that is already past does not move the clock').toBe(12);
});

test('a status combines presence with intent', () => {
  const statuses = (state) =>
    [undefined, join('a', 1), leave('a', 1)].map((intent) => statusOf(state, intent));
  expect(statuses('alive'), 'alive, with no intent, a join and a leave').toEqual([
    'alive',
    'alive',
    'leaving',
  ]);
  expect(statuses('suspect'), 'a suspect is still a member').toEqual(['alive', 'alive', 'leaving']);
  expect(statuses('dead'), 'dead, with no intent, a join and a leave').toEqual([
    'failed',
    'failed',
    'left',
  ]);
  expect(statuses('left'), 'a member that told SWIM it was leaving has left').toEqual([
    'left',
    'left',
    'left',
  ]);
});

test('the later intent wins, and a leave wins a tie', () => {
  expect(isLater(join('a', 0), undefined), 'any intent beats none').toBe(true);
  expect(isLater(join('a', 3), leave('a', 2)), 'a later join beats a leave').toBe(true);
  expect(isLater(leave('a', 2), join('a', 3)), 'an earlier leave loses to a join').toBe(false);
  expect(isLater(leave('a', 3), join('a', 3)), 'a leave beats a join of the same time').toBe(true);
  expect(isLater(join('a', 3), leave('a', 3)), 'a join loses to a leave of the same time').toBe(
    false,
  );
  for (const same of [join('a', 3), leave('a', 3)])
    expect(isLater(same, same), 'a repeat is not news').toBe(false);
});

test('the cluster as a whole calls each failed member about once an interval', () => {
  const members = (status, count) =>
    Array.from({ length: count }, (_, at) => ({ name: `${status}${at}`, status }));
  const all = [...members('alive', 10), ...members('failed', 2), ...members('left', 8)];
  let step = 0;
  const random = new Random(() => (++step * Math.SQRT2) % 1);
  const chosen = Array.from({ length: 1000 }, () => chooseReconnect(all, random)?.name).filter(
    Boolean,
  );
  expect(
    [...new Set(chosen)].sort(),
    'only failed members are called, and each of them is',
  ).toEqual(['failed0', 'failed1']);
  check(
    chosen.length > 150 && chosen.length < 250,
    `With 2 failed and 10 alive, a member calls in about 200 rounds of 1000. It called in ${chosen.length}.`,
  );
  expect(chooseReconnect(members('alive', 3), random), 'with no failed member').toBeUndefined();
});

simulated('tags are read from meta, and bad meta is no reason to lose a member', async (sim) => {
  const {
    n1,
    puppets: [p1, p2],
  } = await acquaintedSerf(sim, 2);
  await p1.tell(
    n1,
    p1.alive(2, { meta: encodeTags({ role: 'web' }) }),
    p2.alive(2, { meta: Uint8Array.of(0xff, 0x85) }),
  );
  expect({ ...n1.serf.member('p1').tags }, "p1's tags").toEqual({ role: 'web' });
  expect({ ...n1.serf.member('p2').tags }, 'meta that cannot be decoded gives no tags').toEqual({});
});

simulated('intents are ordered by their time, and not by their arrival', async (sim) => {
  const {
    world,
    n1,
    puppets: [p1],
  } = await acquaintedSerf(sim, 2);
  const sent = world.record(n1);
  await p1.tellSerf(n1, leave('p1', 5));
  world.check(n1.status(p1) === 'leaving', 'p1 means to leave, and is still there.');
  await sim.sleep(1000);
  expect(intentsIn(sent.splice(0)), 'a new intent is passed on').toEqual(['leave p1 5']);

  await p1.tellSerf(n1, join('p1', 4), leave('p1', 5));
  await sim.sleep(1000);
  world.check(
    n1.status(p1) === 'leaving',
    'A join from time 4 arrived late, and undid the leave from time 5.',
  );
  expect(intentsIn(sent), 'an intent that is not later is not passed on').toEqual([]);
  await p1.tellSerf(n1, join('p1', 6));
  world.check(n1.status(p1) === 'alive', 'A join from time 6 replaces the leave from time 5.');
});

simulated('an intent counts even if it overtakes the news of its member', async (sim) => {
  const {
    world,
    n1,
    puppets: [p1],
  } = await acquaintedSerf(sim, 1);
  const [p2] = await world.addPuppets(1);
  await p1.tellSerf(n1, leave('p2', 3));
  await p1.tell(n1, p2.alive(), p2.dead());
  world.check(
    n1.status(p2) === 'left',
    "p2's leave intent arrived before n1 had heard of p2, and was lost.",
  );
});

simulated('a member that is said to be leaving, and is not, declares a later join', async (sim) => {
  const {
    world,
    n1,
    puppets: [p1],
  } = await acquaintedSerf(sim, 2);
  const sent = world.record(n1);
  await p1.tellSerf(n1, leave('n1', 7));
  await sim.sleep(1000);
  expect(intentsIn(sent.splice(0)), 'what n1 spreads after hearing "leave n1 7"').toEqual([
    'join n1 8',
  ]);
  check(!n1.statuses.includes('n1 leaving'), 'n1 listed itself as leaving for a moment.');
  await p1.tellSerf(n1, leave('n1', 7));
  await sim.sleep(1000);
  expect(intentsIn(sent), 'a leave that is already refuted needs no answer').toEqual([]);
});

simulated('a join about the local member needs no answer', async (sim) => {
  const {
    world,
    n1,
    puppets: [p1],
  } = await acquaintedSerf(sim, 2);
  const sent = world.record(n1);
  await p1.tellSerf(n1, join('n1', 7));
  await sim.sleep(1000);
  expect(intentsIn(sent), 'what n1 spreads after hearing "join n1 7"').toEqual(['join n1 7']);
});

simulated('a member that is leaving does not refute that', async (sim) => {
  const {
    world,
    n1,
    puppets: [p1],
  } = await acquaintedSerf(sim, 2);
  await p1.tellSerf(n1, join('p1', 20));
  const sent = world.record(n1);
  const leaving = n1.use('leave', (serf) => serf.leave());
  await p1.tellSerf(n1, leave('n1', 30));
  await leaving;
  check(
    !intentsIn(sent).some((intent) => intent.startsWith('join n1')),
    'n1 is really leaving, and declared a join.',
  );
});

simulated('a push/pull carries intents and the clock', async (sim) => {
  const {
    world,
    n1,
    puppets: [p1, p2, p3],
  } = await acquaintedSerf(sim, 3);
  await p1.tellSerf(n1, leave('p3', 2));
  const intentTimes = new Map([
    ['p2', 5],
    ['p3', 6],
  ]);
  p1.userState = encodeSerfState({ ...NOTHING, memberClock: 40, intentTimes, left: ['p2'] });
  await p1.pushPull(n1);
  world.check(n1.status(p2) === 'leaving', 'p1 lists p2 under `left`, so its intent is a leave.');
  world.check(
    n1.status(p3) === 'alive',
    "p1's intent for p3 is a join, and later than n1's leave.",
  );
  const { memberClock } = decodeSerfState((await p1.pushPull(n1)).userState);
  check(
    memberClock === 40,
    `p1's clock stood at 40, so n1's should too. It is at ${memberClock}. If each exchange adds one, clocks never rest.`,
  );
});

simulated('tags spread, and a leave is never taken for a failure', async (sim) => {
  const {
    world,
    peers: [n1, n2, n3],
  } = await serfCluster(sim, 3, brisk);
  const sent = world.record(n3);
  await n3.use('setTags', (serf) => serf.setTags({ role: 'db' }));
  check(
    ofType(sent, 'alive').some(({ name, incarnation }) => name === 'n3' && incarnation > 1),
    'setTags resolved before the tags had been sent. Await `updateMeta`.',
  );
  await world.eventually(
    () => [n1, n2].every(({ serf }) => serf.member('n3').tags.role === 'db'),
    "n3's new tag did not reach the others.",
  );

  const began = sim.now;
  await n3.use('leave', (serf) => serf.leave());
  check(
    sim.now - began < 4000,
    'leave waited for its whole timeout. Pass `onDone` on to the broadcast.',
  );
  n3.host.crash();
  await sim.sleep(100);
  expect(
    n1.statuses.filter((status) => status.startsWith('n3')),
    'what n1 made of n3',
  ).toEqual(['n3 alive', 'n3 leaving', 'n3 left']);

  await n3.start();
  await n3.join(n2);
  await world.eventually(
    () => [n1, n2, n3].every((peer) => peer.status(n3) === 'alive'),
    'n3 has joined again, and should be alive everywhere.',
  );
});

simulated('an operator can turn a failed member into one that has left', async (sim) => {
  const {
    world,
    peers: [n1, n2, n3],
  } = await serfCluster(sim, 3, brisk);
  n3.host.crash();
  await world.eventually(
    () => n1.status(n3) === 'failed',
    'n3 crashed, and should be listed as failed.',
  );
  await n1.use('forceLeave', (serf) => serf.forceLeave('n3'));
  await world.eventually(
    () => [n1, n2].every((peer) => peer.status(n3) === 'left'),
    'n1 declared that n3 has left, and that did not reach everyone.',
  );
});

simulated('a long partition heals with no operator', async (sim) => {
  const { world, peers } = await serfCluster(sim, 5, brisk);
  world.isolate(peers[0], peers[1]);
  await sim.sleep(90_000);
  sim.network.resetStreams(peers[0].host);
  sim.network.resetStreams(peers[1].host);
  sim.network.heal();
  await world.eventually(
    () => peers.every((peer) => peers.every((other) => peer.status(other) === 'alive')),
    'SWIM has long forgotten the other side, so only Serf can call it again. The cluster did not heal.',
    90_000,
  );
});
