import { expect, test } from 'vitest';
import { toBytes } from '#kit';
import { LAN, suspicionTimeout, WITHOUT_LIFEGUARD } from '../../starter/03-gossip/index.ts';
import { check, simulated } from '../harness/index.ts';
import { acquainted, allAlive, cluster, ofType, PROBING } from './fixtures/index.ts';

const options = { settings: PROBING };

test('a suspect gets longer in a larger cluster', () => {
  const timeout = (members, changes) =>
    suspicionTimeout({ ...LAN, ...WITHOUT_LIFEGUARD, ...changes }, members, 0);
  expect(timeout(3), 'up to ten members, the logarithm counts as 1').toBeCloseTo(4000);
  expect(timeout(50), '4 × log10(50) intervals of a second, with no rounding').toBeCloseTo(
    6795.9,
    0,
  );
  expect(timeout(1000), '4 × log10(1000) intervals of a second').toBeCloseTo(12_000);
  expect(
    timeout(100, { probeInterval: 200, suspicionMultiplier: 5 }),
    '5 × 2 intervals of 200 ms',
  ).toBeCloseTo(2000);
});

simulated(
  'a suspect that does not refute is declared dead, even if it answers pings',
  async (sim) => {
    const {
      world,
      n1,
      puppets: [p1, p2],
    } = await acquainted(sim, 2, options);
    const sent = world.record(n1);
    await p2.tell(n1, p1.suspect(3, 'p2'));
    await world.throughout(
      2000,
      () => n1.sees(p1, 'suspect'),
      'Only a later incarnation ends a suspicion. An ack does not.',
    );
    await p2.tell(n1, p1.suspect(3, 'p2'));
    await world.throughout(
      1950,
      () => n1.sees(p1, 'suspect'),
      'p1 has 4 s to refute, and they are not over.',
    );
    await world.eventually(
      () => n1.view(p1) === 'dead@3',
      'p1 has had 4 s to refute. Hearing the accusation again does not restart them.',
      100,
    );
    await sim.sleep(300);
    expect(ofType(sent, 'dead')[0], 'the verdict is spread, in your own name').toMatchObject({
      name: 'p1',
      incarnation: 3,
      from: 'n1',
    });
  },
);

simulated('a refutation ends a suspicion, and the next one starts afresh', async (sim) => {
  const {
    world,
    n1,
    puppets: [p1],
  } = await acquainted(sim, 2, options);
  await p1.tell(n1, p1.suspect(1));
  await sim.sleep(3000);
  await p1.tell(n1, p1.alive(2), p1.suspect(2));
  await world.throughout(
    3900,
    () => n1.sees(p1, 'suspect'),
    "The first suspicion's timer killed p1 in its next incarnation.",
  );
  await p1.tell(n1, p1.alive(3));
  await world.throughout(
    5000,
    () => n1.sees(p1, 'alive'),
    'p1 refuted in time, and was still declared dead.',
  );
});

simulated('a suspicion of a later incarnation starts a new countdown', async (sim) => {
  const {
    world,
    n1,
    puppets: [p1],
  } = await acquainted(sim, 2, options);
  await p1.tell(n1, p1.suspect(1));
  await sim.sleep(1000);
  await p1.tell(n1, p1.suspect(2));
  await world.eventually(
    () => n1.view(p1) === 'dead@2',
    'suspect@2 replaced suspect@1, which cancelled that countdown. It needs one of its own.',
    4100,
  );
});

simulated('the timeout is taken from the size of the table', async (sim) => {
  const {
    world,
    n1,
    puppets: [p1, ...rest],
  } = await acquainted(sim, 19, options);
  await p1.tell(n1, ...rest.slice(0, 10).map((puppet) => puppet.dead()), p1.suspect());
  await world.throughout(
    5150,
    () => n1.sees(p1, 'suspect'),
    'With 20 rows in the table, dead or not, a suspect has 5.2 s.',
  );
  await world.eventually(
    () => n1.sees(p1, 'dead'),
    'With 20 rows in the table, dead or not, a suspect has 5.2 s.',
    100,
  );
});

/** n1 has finished announcing itself, and p1 can tell it things about itself. */
async function accusable(sim) {
  const {
    world,
    n1,
    puppets: [p1],
  } = await acquainted(sim, 2, options);
  await sim.sleep(2000);
  const sent = world.record(n1);
  const tell = async (news) => {
    await p1.tell(n1, { ...n1.memberlist.self, from: 'p1', ...news });
    await sim.sleep(1500);
    return [...new Set(ofType(sent.splice(0), 'alive').map(({ incarnation }) => incarnation))];
  };
  return { world, n1, tell };
}

for (const type of ['suspect', 'dead']) {
  simulated(`a member that hears it is ${type} says otherwise`, async (sim) => {
    const { tell } = await accusable(sim);
    expect(
      await tell({ type, incarnation: 1 }),
      `the incarnations announced after ${type}@1`,
    ).toEqual([2]);
    expect(
      await tell({ type, incarnation: 1 }),
      'an accusation that is already refuted needs no answer',
    ).toEqual([]);
    const [answer] = await tell({ type, incarnation: 9 });
    check(
      answer > 9,
      `n1 was accused in incarnation 9, as after a restart, and answered with ${answer}. That outranks nothing.`,
    );
  });
}

simulated('a member does not refute its own announcement', async (sim) => {
  const { tell } = await accusable(sim);
  const answers = await tell({ type: 'alive' });
  check(
    answers.length === 0,
    'n1 heard its own alive come back, and refuted it. Then that one comes back too, for ever.',
  );
});

simulated('a member corrects what is left of an earlier life', async (sim) => {
  const { tell } = await accusable(sim);
  expect(
    await tell({ type: 'alive', incarnation: 1, meta: toBytes('old') }),
    'an alive with other meta is refuted',
  ).toEqual([2]);
  expect(
    await tell({ type: 'alive', incarnation: 5 }),
    'an alive with a later incarnation is refuted',
  ).toEqual([6]);
});

simulated('a member that pauses briefly survives, and one that crashes does not', async (sim) => {
  const { world, peers } = await cluster(sim, 4, options);
  const [n1, , , n4] = peers;
  const others = world.except(n4);
  n4.host.pause();
  await world.eventually(
    () => others.some((peer) => peer.sees(n4, 'suspect')),
    'n4 is paused, and nobody suspects it.',
  );
  await sim.sleep(500);
  n4.host.resume();
  await world.throughout(
    4000,
    () => !n1.changes.includes('leave n4'),
    'n4 woke up in time to refute, and was declared dead.',
  );
  await allAlive(world, peers, 'n4 has refuted, and not everyone lists it as alive.');

  n4.host.crash();
  await world.eventually(
    () => others.every((peer) => peer.sees(n4, 'dead')),
    'n4 has crashed, and not everyone has declared it dead.',
    12_000,
  );
});
