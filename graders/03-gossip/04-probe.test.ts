import { expect } from 'vitest';
import { toBytes, toText } from '#kit';
import { check, simulated } from '../harness/index.ts';
import { acquainted, cluster, ofType, PROBING, strangers } from './fixtures/index.ts';

const options = { settings: PROBING };
/** A suspicion ends nobody's life within these tests. */
const patient = { settings: { ...PROBING, suspicionMultiplier: 1000 } };
const answers = ({ inbox }) =>
  inbox
    .filter(({ type }) => type === 'ack' || type === 'nack')
    .map(({ type, sequence }) => `${type} ${sequence}`);

simulated('a ping for this member is answered, and one for another is not', async (sim) => {
  const hooks = { ackPayload: () => toBytes('hello') };
  const {
    n1,
    puppets: [p1],
  } = await strangers(sim, 1, { ...options, hooks });
  const ping = (sequence, name) => ({ type: 'ping', sequence, name });
  await p1.tell(n1, ping(7, 'n1'));
  await p1.tell(n1, ping(8, ''));
  expect(answers(p1), 'pings with our name, and with none, are acked').toEqual(['ack 7', 'ack 8']);
  expect(toText(p1.inbox[0].payload), "an ack carries the hook's payload").toBe('hello');
  await p1.tell(n1, ping(9, 'earlier-owner'));
  check(
    answers(p1).length === 2,
    'n1 answered a ping that was meant for an earlier owner of its address. That member will never be found dead.',
  );
  expect(await p1.request(n1, ping(10, 'n1')), 'a ping by TCP').toMatchObject({
    type: 'ack',
    sequence: 10,
  });
});

simulated('each pass probes every live member once, in a new order', async (sim) => {
  const { world, n1, puppets } = await strangers(sim, 8, patient);
  const sent = world.record(n1);
  const [p1, p2, p3] = puppets;
  await p1.tell(n1, ...puppets.map((puppet) => puppet.alive()), p1.suspect(), p2.dead(), p3.left());
  const trusted = () => puppets.slice(3).every((puppet) => n1.sees(puppet, 'alive'));
  await world.throughout(37_000, trusted, 'Every ping is answered, and n1 still accused a member.');

  const targets = ofType(sent, 'ping')
    .map(({ to }) => to)
    .slice(0, 36);
  check(
    targets.length === 36,
    `n1 should probe once a second, and sent ${targets.length} pings in 37 s. Skipping a name must not cost a turn.`,
  );
  const passes = Array.from({ length: 6 }, (_, at) => targets.slice(6 * at, 6 * at + 6));
  for (const pass of passes) {
    expect(
      pass.toSorted(),
      'a pass has each alive or suspect member once, and not n1, the dead p2 or the departed p3',
    ).toEqual(['p1', 'p4', 'p5', 'p6', 'p7', 'p8']);
  }
  check(
    new Set(passes.slice(1).map(String)).size > 1,
    'Every pass has the same order. Shuffle it each time.',
  );
  check(
    ofType(sent, 'ping-req').length === 0,
    'Every ping was answered, and n1 still asked for help.',
  );
});

simulated('a member with nobody left to probe sends nothing', async (sim) => {
  const {
    world,
    n1,
    puppets: [p1],
  } = await acquainted(sim, 1, options);
  await p1.tell(n1, p1.dead());
  const sent = world.record(n1);
  await sim.sleep(5000);
  check(
    ofType(sent, 'ping').length === 0,
    'The only other member is dead, and n1 pinged somebody.',
  );
});

/** Resolves as n1 sends its first ping to p1, which does not answer by UDP. */
async function probingP1(sim, count, settings, prepare = () => {}) {
  const scene = await strangers(sim, count, { settings: { ...patient.settings, ...settings } });
  const { world, n1, puppets } = scene;
  const [p1] = puppets;
  const sent = world.record(n1);
  p1.fallSilent();
  const news = prepare(puppets) ?? [];
  p1.send(n1.address, ...puppets.map((puppet) => puppet.alive()), ...news);
  const first = () => ofType(sent, 'ping').find(({ to }) => to === 'p1');
  await world.eventually(() => first() !== undefined, 'n1 never probed p1.');
  return { ...scene, p1, sent, ping: first() };
}

simulated('with no ack, three members are asked to help, and TCP is tried', async (sim) => {
  const { n1, p1, sent, ping } = await probingP1(sim, 7, {}, ([, p2, p3]) => [
    p2.suspect(),
    p3.dead(),
  ]);
  await sim.sleep(490);
  check(
    ofType(sent, 'ping-req').length + p1.requests.length === 0,
    'n1 did not wait `probeTimeout` for a direct ack.',
  );
  await sim.sleep(60);
  const requests = ofType(sent, 'ping-req');
  const helpers = requests.map(({ to }) => to);
  check(
    helpers.length === 3 && new Set(helpers).size === 3,
    `After \`probeTimeout\`, three different members should be asked. n1 asked [${helpers}].`,
  );
  check(
    helpers.every((name) => name > 'p3'),
    `p1 is the target, p2 a suspect and p3 dead, so none can help. n1 asked [${helpers}].`,
  );
  expect(requests[0], "a ping-req names the target, and has the ping's number").toMatchObject({
    sequence: ping.sequence,
    target: { name: 'p1', address: p1.address },
    wantsNack: true,
    source: { name: 'n1', address: n1.address },
  });
  check(
    p1.requests.length === 1,
    'n1 should try TCP at the same time as it asks for help, and not afterwards.',
  );
});

simulated('a helper that is too old for nacks is not asked for one', async (sim) => {
  const { sent } = await probingP1(sim, 2, {}, ([, p2]) => {
    p2.versions = { ...p2.versions, protocol: { min: 1, max: 3, current: 2 } };
  });
  await sim.sleep(550);
  expect(
    ofType(sent, 'ping-req').map(({ wantsNack }) => wantsNack),
    '`wantsNack`, for an old helper',
  ).toEqual([false]);
});

simulated('a member that nothing reaches becomes a suspect when the interval ends', async (sim) => {
  const {
    world,
    n1,
    p1,
    puppets: [, p2],
    sent,
    ping,
  } = await probingP1(sim, 2);
  await sim.sleep(600);
  await p2.tell(
    n1,
    { type: 'nack', sequence: ping.sequence },
    { type: 'ack', sequence: ping.sequence + 100 },
  );
  await world.throughout(
    370,
    () => n1.sees(p1, 'alive'),
    'n1 accused p1 before the interval was over. An ack could still have come.',
  );
  await world.eventually(
    () => n1.view(p1) === 'suspect@1',
    'The interval is over with no ack, so p1 should be a suspect. It is not dead yet.',
    50,
  );
  await sim.sleep(300);
  expect(
    ofType(sent, 'suspect')[0],
    'the suspicion goes through `hear`, which spreads it',
  ).toMatchObject({ name: 'p1', from: 'n1' });
});

for (const [way, answer] of [
  ['late', ({ n1, p1, ping }) => p1.tell(n1, { type: 'ack', sequence: ping.sequence })],
  [
    'through a helper',
    ({ n1, puppets, ping }) => puppets[1].tell(n1, { type: 'ack', sequence: ping.sequence }),
  ],
]) {
  simulated(`an ack that comes ${way} saves the target`, async (sim) => {
    const scene = await probingP1(sim, 2);
    await sim.sleep(900);
    await answer(scene);
    await scene.world.throughout(
      500,
      () => scene.n1.sees(scene.p1, 'alive'),
      `An ack came ${way}, within the interval, and n1 still accused p1.`,
    );
  });
}

simulated('an answer by TCP saves the target', async (sim) => {
  const { world, n1, p1 } = await probingP1(sim, 2);
  p1.acks.tcp = true;
  await world.throughout(5000, () => n1.sees(p1, 'alive'), 'p1 answers by TCP, and n1 accused it.');
});

simulated('a TCP connection that hangs does not hold up the verdict', async (sim) => {
  const { world, n1, p1 } = await probingP1(sim, 2);
  world.isolate(p1);
  await world.eventually(
    () => n1.sees(p1, 'suspect'),
    'The TCP ping gets only the rest of the interval, like the helpers.',
    1050,
  );
});

simulated('a failed probe accuses only the incarnation that it began with', async (sim) => {
  const { world, n1, p1 } = await probingP1(sim, 2);
  await p1.tell(n1, p1.alive(2));
  await world.throughout(
    1200,
    () => n1.sees(p1, 'alive'),
    'p1 announced incarnation 2 during the probe. The silence of incarnation 1 says nothing against it.',
  );
});

/** p1 asks n1 to ping p2, which n1 has never heard of. */
async function helping(sim, wantsNack = true) {
  const {
    n1,
    puppets: [p1, p2],
  } = await strangers(sim, 2, options);
  const ask = () =>
    p1.tell(n1, {
      type: 'ping-req',
      sequence: 77,
      target: { name: 'p2', address: p2.address },
      wantsNack,
    });
  return { n1, p1, p2, ask };
}

simulated("a helper pings with its own number, and answers with the asker's", async (sim) => {
  const { p1, p2, ask } = await helping(sim);
  await ask();
  await sim.sleep(20);
  check(
    p2.inbox[0]?.name === 'p2' && p2.inbox[0].sequence !== 77,
    'n1 should ping p2 by name, with a sequence number of its own.',
  );
  expect(answers(p1), "the ack is passed back at once, under the asker's number").toEqual([
    'ack 77',
  ]);
  await sim.sleep(1000);
  expect(answers(p1), 'no nack follows an ack').toEqual(['ack 77']);
});

simulated(
  'a helper that hears nothing sends a nack, and still passes on a late ack',
  async (sim) => {
    const { n1, p1, p2, ask } = await helping(sim);
    p2.fallSilent();
    await ask();
    await sim.sleep(370);
    expect(answers(p1), 'no answer is due before `nackDelay`').toEqual([]);
    await sim.sleep(50);
    expect(answers(p1), 'after `nackDelay` with no ack').toEqual(['nack 77']);
    await p2.tell(n1, { type: 'ack', sequence: p2.inbox[0].sequence });
    expect(answers(p1), 'an ack within `probeTimeout` is passed on, even after the nack').toEqual([
      'nack 77',
      'ack 77',
    ]);
  },
);

simulated('a helper sends no nack unless one is wanted', async (sim) => {
  const { p1, p2, ask } = await helping(sim, false);
  p2.fallSilent();
  await ask();
  await sim.sleep(1000);
  expect(answers(p1), 'a silent target, and no nack wanted').toEqual([]);
});

simulated('one bad link raises no suspicion, and a crash does', async (sim) => {
  const { world, peers } = await cluster(sim, 5, patient);
  const [n1, n2, , , n5] = peers;
  sim.network.partition([n1.host], [n2.host]);
  const trusting = () => peers.every((peer) => peers.every((other) => peer.sees(other, 'alive')));
  await world.throughout(
    12_000,
    trusting,
    'Only the link between n1 and n2 is cut, and the others can vouch for both.',
  );
  n5.host.crash();
  await world.eventually(
    () => world.except(n5).every((peer) => peer.sees(n5, 'suspect')),
    'n5 has crashed, and not everyone suspects it.',
    9000,
  );
});

simulated('a helper waits `probeTimeout` in all', async (sim) => {
  const { n1, p1, p2, ask } = await helping(sim);
  p2.fallSilent();
  await ask();
  await sim.sleep(520);
  await p2.tell(n1, { type: 'ack', sequence: p2.inbox[0].sequence });
  expect(
    answers(p1),
    '`nackDelay` is part of `probeTimeout`, so an ack after 530 ms is too late',
  ).toEqual(['nack 77']);
});

simulated('a TCP answer with another number saves nobody', async (sim) => {
  const { world, n1, p1 } = await probingP1(sim, 1);
  p1.onRequest = ({ sequence }) => ({ type: 'ack', sequence: sequence + 1 });
  await world.eventually(
    () => n1.sees(p1, 'suspect'),
    "The ack by TCP does not have the ping's number.",
    1050,
  );
});
