import { expect } from 'vitest';
import { ExpectedError } from '#kit';
import { JoinFailed, Memberlist } from '../../starter/03-gossip/index.ts';
import { check, simulated } from '../harness/index.ts';
import {
  acquainted,
  allAlive,
  GOSSIPING,
  LISTENING,
  ofType,
  Peer,
  strangers,
  World,
} from './fixtures/index.ts';

const options = { settings: LISTENING };

async function apart(sim, count, settings = LISTENING) {
  const world = new World(sim);
  const names = Array.from({ length: count }, (_, at) => `n${at + 1}`);
  return {
    world,
    peers: await Promise.all(names.map((name) => new Peer(world, name, { settings }).start())),
  };
}

simulated('one join teaches both sides all that the other knows', async (sim) => {
  const {
    world,
    peers: [n1, n2, n3, n4],
  } = await apart(sim, 4);
  await n2.join(n1);
  await n4.join(n3);
  await n3.join(n1);
  for (const peer of [n1, n3]) {
    world.check(
      peer.memberlist.members().length === 4,
      `n3 joined n1, so both should know all four members. ${peer.name} does not.`,
    );
  }
});

simulated('the reply is the state from before the merge', async (sim) => {
  const {
    n1,
    puppets: [p1],
  } = await strangers(sim, 1, options);
  p1.table = [p1.row('alive')];
  const { members } = await p1.pushPull(n1, true);
  expect(
    members.map(({ name }) => name),
    'the reply need not tell p1 what p1 has just said',
  ).toEqual(['n1']);
});

simulated("another member's dead become our suspects", async (sim) => {
  const {
    world,
    n1,
    puppets: [p1, p2, p3, p4, p5],
  } = await acquainted(sim, 5, { settings: GOSSIPING });
  const sent = world.record(n1);
  p1.table = [p2.row('dead'), p3.row('suspect', 2), p4.row('left'), p5.row('alive', 3)];
  await p1.pushPull(n1);
  world.check(
    n1.view(p2) === 'suspect@1',
    'p1 lists p2 as dead, but p1 may only have been cut off from it. n1 should suspect p2.',
  );
  world.check(n1.view(p3) === 'suspect@2', 'p1 lists p3 as suspect@2, and so should n1.');
  world.check(
    n1.view(p4) === 'left@1',
    'p1 lists p4 as left. That is its own word, so n1 should take it.',
  );
  world.check(n1.view(p5) === 'alive@3', 'p1 lists p5 as alive@3, and so should n1.');
  await sim.sleep(500);
  const accusers = new Set(ofType(sent, 'suspect').map(({ from }) => from));
  expect([...accusers], 'a suspicion from a push/pull is raised in your own name').toEqual(['n1']);
});

simulated('a join tries every address, and counts those that answer', async (sim) => {
  const {
    world,
    peers: [n1, n2, n3, n4],
  } = await apart(sim, 4);
  n2.host.crash();
  const joining = n1.begin('join', (memberlist) =>
    memberlist.join([n2, n3, n4].map(({ address }) => address)),
  );
  await sim.until(() => joining.settled, 15_000);
  world.check(
    joining.value === 2,
    `Two of three addresses answer, so the join should give 2. It ${joining}, with ${joining.value}.`,
  );
  world.check(
    n1.sees(n3, 'alive') && n1.sees(n4, 'alive'),
    'n3 and n4 do not know each other, so n1 must join both.',
  );
});

simulated('a join that reaches nobody says why', async (sim) => {
  const {
    peers: [n1, n2, n3],
  } = await apart(sim, 3);
  n2.host.crash();
  n3.host.crash();
  const error = await n1.join(n2, n3).catch((thrown) => thrown);
  check(
    error instanceof JoinFailed,
    `With no address that answers, join should throw JoinFailed. It gave ${error}.`,
  );
  check(error.failures.length === 2, 'JoinFailed should hold the error from each address.');
});

simulated('both sides know a join for a join, and either can refuse it', async (sim) => {
  const checkMerge = () => {
    throw new ExpectedError('Wrong datacenter.');
  };
  const {
    world,
    n1,
    puppets: [p1],
  } = await strangers(sim, 1, { ...options, hooks: { checkMerge } });
  p1.table = [p1.row('alive')];
  const outward = await n1.join(p1).catch((error) => error);
  check(p1.requests[0]?.join, 'The request of a join must have `join` set.');
  const inward = await p1.pushPull(n1, true).catch((error) => error);
  for (const result of [outward, inward]) {
    world.check(
      /Wrong datacenter/.test(result.message),
      "n1's application refuses joins, and one went through. Pass `join` on to `merge`.",
    );
  }
  await p1.pushPull(n1, false).catch(() => {});
  world.check(n1.sees(p1, 'alive'), 'A routine push/pull is not a join, and n1 treated it as one.');
});

simulated('a bug in a join is not taken for a failure of the network', async (sim) => {
  const bug = new TypeError('a bug in a hook');
  const checkMerge = () => {
    throw bug;
  };
  const {
    n1,
    puppets: [p1],
  } = await strangers(sim, 1, { ...options, hooks: { checkMerge } });
  const thrown = await n1.call('join', (memberlist) =>
    memberlist.join([p1.address]).catch((error) => error),
  );
  check(
    thrown === bug,
    'A TypeError was thrown during the join, and swallowed. Catch only an ExpectedError.',
  );
});

simulated(
  'a routine push/pull goes to one member that is alive, and survives a failure',
  async (sim) => {
    const settings = { ...LISTENING, pushPullInterval: 1000 };
    const {
      n1,
      puppets: [p1, p2, p3, p4],
    } = await strangers(sim, 4, { settings });
    await sim.sleep(2000);
    await p1.tell(n1, p1.alive(), p2.alive(), p3.alive(), p4.alive(), p3.suspect(), p4.dead());
    p2.host.crash();
    await sim.sleep(40_000);
    check(
      p1.requests.length > 0 && p1.requests.length < 40,
      'Each round picks one member at random, and goes on if that fails.',
    );
    check(
      p1.requests.every(({ join }) => !join),
      'A routine push/pull must not have `join` set.',
    );
    check(
      p3.requests.length + p4.requests.length === 0,
      'n1 began a push/pull with a member that it does not list as alive.',
    );
  },
);

simulated('push/pull repairs what gossip has lost', async (sim) => {
  const { world, peers } = await apart(sim, 5, { ...GOSSIPING, pushPullInterval: 1000 });
  world.loseDatagrams(() => true);
  for (const [at, peer] of peers.slice(1).entries()) await peer.join(peers[at]);
  await allAlive(
    world,
    peers,
    'Every datagram is lost, so only routine push/pulls can spread the members. They did not.',
  );
});

simulated('a bug in a routine push/pull is not taken for a failure of the network', async (sim) => {
  const bug = new TypeError('a bug in a hook');
  const localState = () => {
    throw bug;
  };
  const reported = [];
  const world = new World(sim);
  const settings = { ...LISTENING, pushPullInterval: 1000 };
  const env = sim.host('n1').start();
  const trace = { ...env.trace, bug: (error) => reported.push(error) };
  const { self } = await Memberlist.start(
    { ...env, trace },
    { name: 'n1', bind: 'n1:7946', settings, hooks: { localState } },
  );
  const [p1] = await world.addPuppets(1);
  await p1.tell(self, p1.alive());
  await sim.sleep(2000);
  check(
    reported.includes(bug),
    'A TypeError was thrown in `pushPullRound`, and swallowed. Catch only an ExpectedError.',
  );
});
