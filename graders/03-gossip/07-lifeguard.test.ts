import { expect, test } from 'vitest';
import { Awareness, LAN, suspicionTimeout } from '../../starter/03-gossip/index.ts';
import { check, simulated } from '../harness/index.ts';
import { acquainted, cluster, ofType, strangers } from './fixtures/index.ts';

const options = { settings: { pushPullInterval: 0 } };

test('the score rises with missing nacks, and falls with answered probes', () => {
  const awareness = new Awareness(8);
  const after = (...probe) => {
    awareness.recordProbe(...probe);
    return awareness.score;
  };
  expect(after(true, 0, 0), 'the score never goes below 0').toBe(0);
  expect(after(false, 3, 3), 'with every nack in, the target is at fault and we are not').toBe(0);
  expect(after(false, 3, 1), 'two missing nacks add 2').toBe(2);
  expect(after(false, 0, 0), 'a failed probe with nobody to ask adds 1').toBe(3);
  expect(after(false, 1, 3), 'repeated nacks do not make us healthier').toBe(3);
  expect(after(true, 3, 0), 'an answered probe takes 1 off, nacks or no nacks').toBe(2);
  after(false, 3, 0);
  expect(after(false, 3, 0), 'with a largest multiplier of 8, the score stops at 7').toBe(7);
});

test('confirmations bring the timeout down from its maximum to its minimum', () => {
  const timeout = (members, confirmations, changes) =>
    Math.round(suspicionTimeout({ ...LAN, ...changes }, members, confirmations));
  expect(timeout(10, 0), 'one accuser alone gets 6 times the minimum of 4 s').toBe(24_000);
  expect(
    timeout(10, 1),
    'the first of 2 confirmations takes off log(2) / log(3) of the difference',
  ).toBe(11_381);
  expect(timeout(10, 2), 'all the confirmations that are wanted give the minimum').toBe(4000);
  expect(timeout(10, 5), 'more confirmations never go below the minimum').toBe(4000);
  expect(timeout(3, 0), 'three members cannot give 2 confirmations, so they use the minimum').toBe(
    4000,
  );
  expect(
    timeout(10, 1, { suspicionMultiplier: 5 }),
    'the first of 3 confirmations takes off half',
  ).toBe(17_500);
});

/** Gives how long p1 stays a suspect, when these accusations follow the first at these times. */
async function survival(sim, ...accusations) {
  const {
    world,
    n1,
    puppets: [p1, p2],
  } = await acquainted(sim, 6, options);
  const sent = world.record(n1);
  await p2.tell(n1, p1.suspect(2, 'p2'));
  const began = n1.memberlist.member('p1').since - n1.host.clock.now() + sim.now;
  for (const [at, from, incarnation = 2] of accusations) {
    sim.after(at, () => p2.send(n1.address, p1.suspect(incarnation, from)));
  }
  await world.eventually(
    () => n1.sees(p1, 'dead'),
    'p1 never refuted, and was never declared dead.',
    40_000,
  );
  const passedOn = [...new Set(ofType(sent, 'suspect').map(({ from }) => from))].filter(
    (from) => from !== 'n1',
  );
  return { seconds: Math.round((sim.now - began) / 100) / 10, passedOn };
}

simulated('each new accuser shortens the suspicion, counted from its start', async (sim) => {
  const { seconds, passedOn } = await survival(sim, [3000, 'p3']);
  check(
    seconds === 11.4,
    `With one confirmation, p1 has 11.4 s from the start of the suspicion. It had ${seconds} s.`,
  );
  expect(passedOn, 'a confirmation that counts is passed on, so that others can count it').toEqual([
    'p2',
    'p3',
  ]);
});

simulated('the first accuser is no confirmation', async (sim) => {
  const { seconds } = await survival(sim, [1000, 'p2'], [2000, 'p2']);
  check(
    seconds === 24,
    `Only p2 has accused this incarnation, however often that was repeated. p1 should have 24 s, and had ${seconds} s.`,
  );
});

simulated('an accusation of an old incarnation is no confirmation', async (sim) => {
  const { seconds } = await survival(sim, [3000, 'p3', 1]);
  check(
    seconds === 24,
    `p3 accused incarnation 1, and the suspicion is of 2. p1 should have 24 s, and had ${seconds} s.`,
  );
});

simulated('a confirmation is counted once', async (sim) => {
  const { seconds } = await survival(sim, [1000, 'p3'], [2000, 'p3']);
  check(
    seconds === 11.4,
    `p3's accusation arrived twice, and is one confirmation. p1 should have 11.4 s, and had ${seconds} s.`,
  );
});

simulated('an accuser that is already counted is not passed on again', async (sim) => {
  const {
    world,
    n1,
    puppets: [p1, p2],
  } = await acquainted(sim, 6, { settings: { ...options.settings, tellSuspects: false } });
  await p2.tell(n1, p1.suspect(1, 'p2'));
  await sim.sleep(2000);
  const sent = world.record(n1);
  await p2.tell(n1, p1.suspect(1, 'p2'));
  await sim.sleep(1000);
  check(
    ofType(sent, 'suspect').length === 0,
    "n1 heard p2's accusation a second time, and spread it a second time.",
  );
});

simulated('confirmations beyond those wanted are not passed on', async (sim) => {
  const { seconds, passedOn } = await survival(sim, [1000, 'p3'], [2000, 'p4'], [3000, 'p5']);
  check(seconds === 4, `With two confirmations, p1 has the minimum of 4 s. It had ${seconds} s.`);
  expect(passedOn, 'the accusers that n1 passed on').toEqual(['p2', 'p3', 'p4']);
});

simulated('a confirmation can end a suspicion at once', async (sim) => {
  const { seconds } = await survival(sim, [6000, 'p3'], [7000, 'p4']);
  check(
    seconds === 7,
    `The second confirmation came after 7 s, when the minimum of 4 s was already over. p1 had ${seconds} s.`,
  );
});

for (const tellSuspects of [true, false]) {
  simulated(
    `with tellSuspects ${tellSuspects}, a ping to a suspect ${tellSuspects ? 'starts with' : 'has no'} accusation`,
    async (sim) => {
      const {
        world,
        n1,
        puppets: [p1],
      } = await acquainted(sim, 4, { settings: { ...options.settings, tellSuspects } });
      await p1.tell(n1, p1.suspect(2));
      await sim.sleep(3000);
      const sent = world.record(n1);
      await sim.sleep(8000);
      for (const { to, messages } of sent) {
        expect(
          messages.map(({ type }) => type),
          to === 'p1'
            ? 'gossip of the suspicion has died down, so the packet to the suspect p1 holds'
            : `the packet to ${to}, which is no suspect`,
        ).toEqual(to === 'p1' && tellSuspects ? ['suspect', 'ping'] : ['ping']);
      }
      if (tellSuspects)
        expect(ofType(sent, 'suspect')[0], 'the accusation').toMatchObject({
          name: 'p1',
          incarnation: 2,
        });
    },
  );
}

simulated('refuting an accusation costs health, and answered probes bring it back', async (sim) => {
  const {
    n1,
    puppets: [p1],
  } = await strangers(sim, 1, options);
  const accusation = (type, incarnation) => ({ type, name: 'n1', incarnation, from: 'p1' });
  await p1.tell(n1, accusation('suspect', 1), accusation('suspect', 1), accusation('dead', 2));
  expect(
    n1.memberlist.healthScore,
    'the score after refuting a suspect and a dead, with a stale suspect between',
  ).toBe(2);
  await p1.tell(n1, { ...n1.memberlist.self, type: 'alive', incarnation: 9 });
  expect(
    n1.memberlist.healthScore,
    'a wrong alive is no accusation, so after it the score is still',
  ).toBe(2);
  await p1.tell(n1, p1.alive());
  await sim.sleep(2100);
  expect(n1.memberlist.healthScore, 'the score after two answered probes').toBe(0);
});

simulated('a failed probe costs no health if the helpers send their nacks', async (sim) => {
  const { world, n1, puppets } = await strangers(sim, 4, options);
  const [p1] = puppets;
  for (const puppet of puppets) {
    puppet.onMessage = ({ type, sequence }, from) =>
      type === 'ping-req' && puppet.send(from, { type: 'nack', sequence });
  }
  p1.fallSilent();
  await p1.tell(n1, ...puppets.map((puppet) => puppet.alive()));
  await world.throughout(
    6000,
    () => n1.memberlist.healthScore === 0,
    'Every helper sent its nack, so n1 is in touch and p1 is at fault. The score rose.',
  );
  world.check(!n1.sees(p1, 'alive'), 'A nack is not an ack: p1 should be a suspect.');
});

simulated('a probe that is answered only by TCP is still answered', async (sim) => {
  const { world, n1, puppets } = await strangers(sim, 3, options);
  for (const puppet of puppets) puppet.acks.udp = false;
  await puppets[0].tell(n1, ...puppets.map((puppet) => puppet.alive()));
  await world.throughout(
    4000,
    () => n1.memberlist.healthScore === 0,
    'Every probe was answered by TCP, and the score rose.',
  );
});

simulated('no nack is missing from a helper that was not asked for one', async (sim) => {
  const { world, n1, puppets } = await strangers(sim, 4, options);
  for (const puppet of puppets) {
    puppet.acks = { udp: false, tcp: false };
    puppet.versions = { ...puppet.versions, protocol: { min: 1, max: 3, current: 2 } };
  }
  await puppets[0].tell(n1, ...puppets.map((puppet) => puppet.alive()));
  await world.eventually(
    () => n1.memberlist.healthScore > 0,
    'A probe failed, and the score did not rise.',
  );
  expect(
    n1.memberlist.healthScore,
    'the score after a failed probe whose three helpers are too old for nacks',
  ).toBe(1);
});

simulated('a member that hears nothing slows its own accusations', async (sim) => {
  const { world, n1, puppets } = await strangers(sim, 8, options);
  const sent = world.record(n1);
  for (const puppet of puppets) puppet.acks = { udp: false, tcp: false };
  await puppets[0].tell(n1, ...puppets.map((puppet) => puppet.alive()));
  await sim.sleep(14_000);
  const times = ofType(sent, 'ping').map(({ time }) => time);
  const gaps = times.slice(1).map((time, at) => Math.round((time - times[at]) / 1000));
  expect(
    gaps.slice(0, 3),
    'three missing nacks each time give scores of 0, 3 and 6, so the probes take this many seconds',
  ).toEqual([1, 4, 7]);
  const waits = ofType(sent, 'ping-req').map(({ time }) =>
    Math.round(time - times.findLast((ping) => ping < time)),
  );
  check(
    waits.every((wait) => wait === 500),
    `Only the interval is stretched. The wait for a direct ack stays 500 ms, and was ${waits}.`,
  );
});

simulated(
  'a member that is cut off for a while gets no healthy member declared dead',
  async (sim) => {
    const { world, peers } = await cluster(sim, 8, options);
    const [slow] = peers;
    const healthy = world.except(slow);
    const held = [];
    sim.note('everything to and from n1 is held up for 15 s');
    const release = sim.network.intercept(({ from, to }, pass) =>
      from === slow.host || to === slow.host ? held.push(pass) : pass(),
    );
    await sim.sleep(15_000);
    release();
    for (const pass of held) pass();
    await sim.sleep(5000);
    const wronged = healthy.flatMap((peer) =>
      peer.changes.filter((change) => change.startsWith('leave') && change !== 'leave n1'),
    );
    world.check(
      wronged.length === 0,
      `n1 was the slow one, and it got healthy members declared dead: ${[...new Set(wronged)]}.`,
    );
  },
);
