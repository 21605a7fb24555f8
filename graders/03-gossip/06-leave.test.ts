import { expect } from 'vitest';
import { toBytes, toText } from '#kit';
import { check, simulated } from '../harness/index.ts';
import {
  acquainted,
  allAlive,
  cluster,
  GOSSIPING,
  LISTENING,
  ofType,
  Peer,
  PROBING,
} from './fixtures/index.ts';

const whole = { settings: { ...PROBING, pushPullInterval: 3000, reapAfter: 30_000 } };
const leave = (peer, timeout) => peer.begin('leave', (memberlist) => memberlist.leave(timeout));

simulated(
  'a member that leaves announces its own death, and waits until that has been sent',
  async (sim) => {
    const { world, n1 } = await acquainted(sim, 1, { settings: GOSSIPING });
    const sent = world.record(n1);
    const leaving = leave(n1, 5000);
    await world.eventually(() => leaving.settled, 'leave never ended.', 6000);
    const farewells = ofType(sent, 'dead');
    check(
      farewells.length === 4,
      `leave ended when the goodbye had been sent ${farewells.length} times of 4. The process may exit right after.`,
    );
    expect(farewells[0], 'a goodbye is a dead message from the member itself').toMatchObject({
      name: 'n1',
      from: 'n1',
      incarnation: 1,
    });
    check(
      leaving.value === true,
      `The goodbye was sent in time, so leave should give true. It ${leaving}, with ${leaving.value}.`,
    );
    world.check(n1.sees(n1, 'left'), 'n1 should list itself as left.');
  },
);

simulated('a leave does not wait for ever', async (sim) => {
  const {
    n1,
    puppets: [p1],
  } = await acquainted(sim, 1, { settings: LISTENING });
  await p1.tell(n1, p1.suspect());
  const leaving = leave(n1, 1000);
  await sim.sleep(1010);
  check(
    leaving.value === false,
    `A suspect is live and must be told. No gossip is being sent, so leave should give false after its timeout. It ${leaving}.`,
  );
});

simulated('a member with nobody to tell leaves at once', async (sim) => {
  const {
    world,
    n1,
    puppets: [p1],
  } = await acquainted(sim, 1, { settings: LISTENING });
  await p1.tell(n1, p1.dead());
  const leaving = leave(n1, 5000);
  await sim.sleep(1);
  check(
    leaving.value === true,
    `The only other member is dead, so leave should give true at once. It ${leaving}.`,
  );
  world.check(n1.sees(n1, 'left'), 'n1 should list itself as left.');
});

simulated('a member that has left does not refute its own goodbye', async (sim) => {
  const {
    world,
    n1,
    puppets: [p1],
  } = await acquainted(sim, 1, { settings: GOSSIPING });
  leave(n1, 5000);
  await p1.tell(
    n1,
    { type: 'dead', name: 'n1', incarnation: 1, from: 'n1' },
    { type: 'suspect', name: 'n1', incarnation: 1, from: 'p1' },
  );
  world.check(
    n1.sees(n1, 'left'),
    'n1 left, heard its own goodbye and a suspicion, and announced that it is alive. It must refute nothing.',
  );
});

simulated(
  'the dead and the departed are forgotten after a while, and nobody else is',
  async (sim) => {
    const {
      world,
      n1,
      puppets: [p1, p2, p3, p4],
    } = await acquainted(sim, 4, { settings: { ...LISTENING, reapAfter: 10_000 } });
    await sim.sleep(20_000);
    await p1.tell(n1, p2.suspect(), p3.dead(), p4.left());
    leave(n1, 100);
    const kept = () => [p3, p4].every((puppet) => n1.view(puppet) !== 'unknown');
    await world.throughout(
      9900,
      kept,
      'A member that is gone stays in the table for `reapAfter`, or old news could bring it back.',
    );
    await sim.sleep(5000);
    expect(
      n1.table.map(({ name }) => name),
      'the table after `reapAfter`; p1 is alive and p2 a suspect',
    ).toEqual(['n1', 'p1', 'p2']);
  },
);

simulated(
  'a new address takes the name of a member that has left, whatever its incarnation',
  async (sim) => {
    const {
      world,
      n1,
      puppets: [p1, p2],
    } = await acquainted(sim, 2, { settings: GOSSIPING });
    await p1.tell(n1, p1.left(5));
    const sent = world.record(n1);
    await p2.tell(n1, p1.alive(1, { address: p2.address }));
    world.check(
      n1.view(p1) === 'alive@1',
      'p1 left, and came back at another address. A new process starts from incarnation 1.',
    );
    expect(n1.memberlist.member('p1').address, "p1's address").toBe(p2.address);
    await sim.sleep(500);
    check(
      ofType(sent, 'alive').some(({ name }) => name === 'p1'),
      "p1's new address is news, and n1 did not pass it on.",
    );
  },
);

simulated(
  'a new address takes the name of a dead member only after `reclaimAfter`',
  async (sim) => {
    const {
      n1,
      puppets: [p1, p2, p3],
    } = await acquainted(sim, 3, { settings: { ...LISTENING, reclaimAfter: 5000 } });
    const takes = async (puppet) => {
      await p2.tell(n1, puppet.alive(1, { address: p2.address }));
      return n1.memberlist.member(puppet.name).address === p2.address;
    };
    await p3.tell(n1, p3.suspect());
    await sim.sleep(6000);
    check(!(await takes(p3)), 'p3 is only a suspect, and lost its name.');
    await p1.tell(n1, p1.dead());
    await sim.sleep(4900);
    check(
      !(await takes(p1)),
      'p1 has been dead for less than `reclaimAfter`, and may only be cut off. It lost its name.',
    );
    await sim.sleep(200);
    check(await takes(p1), 'p1 has been dead for `reclaimAfter`, so its name is free.');
  },
);

simulated('a name that is reaped before its turn is not probed', async (sim) => {
  const {
    world,
    n1,
    puppets: [p1, ...rest],
  } = await acquainted(sim, 8, { settings: { ...PROBING, reapAfter: 100 } });
  await p1.tell(n1, ...rest.map((puppet) => puppet.left()));
  const sent = world.record(n1);
  await sim.sleep(5000);
  expect(
    [...new Set(ofType(sent, 'ping').map(({ to }) => to))],
    '`probeOrder` can hold names that the table has lost; the pings went to',
  ).toEqual(['p1']);
});

simulated('the others see a leave as a leave', async (sim) => {
  const {
    world,
    peers: [n1, n2, n3],
  } = await cluster(sim, 3, whole);
  await n3.call('leave', (memberlist) => memberlist.leave());
  n3.host.crash();
  await world.eventually(
    () => n1.sees(n3, 'left') && n2.sees(n3, 'left'),
    'n3 said goodbye, and should be listed as left.',
    100,
  );
});

simulated('a member that restarts comes back, with its new meta', async (sim) => {
  const { world, peers } = await cluster(sim, 3, whole);
  const [n1, , n3] = peers;
  for (const word of ['a', 'b', 'c'])
    await n3.call('updateMeta', (memberlist) => memberlist.updateMeta(toBytes(word)));
  n3.host.crash();
  await world.eventually(
    () => n1.sees(n3, 'dead'),
    'n3 has crashed, and n1 has not declared it dead.',
  );
  await n3.start();
  await n3.join(n1);
  await allAlive(
    world,
    peers,
    'n3 restarted in incarnation 1. Its join shows it the record of its death, which it should refute.',
  );
  expect(toText(n1.memberlist.member('n3').meta), "n3's meta, after the restart").toBe('');
});

simulated('a member that has left can start again elsewhere', async (sim) => {
  const {
    world,
    peers: [n1, n2, n3],
  } = await cluster(sim, 3, whole);
  await n3.call('leave', (memberlist) => memberlist.leave());
  n3.host.crash();
  const moved = await new Peer(world, 'n3', whole, sim.host('elsewhere')).start();
  await moved.join(n1);
  await allAlive(world, [n1, n2, moved], 'n3 left, and joined again from another machine.');
});

simulated(
  'the two sides of a partition declare each other dead, and one join mends it',
  async (sim) => {
    const { world, peers } = await cluster(sim, 5, whole);
    const [n1, n2, n3] = peers;
    world.isolate(n1, n2);
    await world.eventually(
      () => peers.every(({ memberlist }, at) => memberlist.members().length === (at < 2 ? 2 : 3)),
      'Each side should declare the other dead.',
    );
    await sim.sleep(sim.random.pick([0, 45_000]));
    sim.network.heal();
    await n1.join(n3);
    await allAlive(
      world,
      peers,
      'The partition has healed and n1 has joined n3, so all five should find each other again.',
      60_000,
    );
  },
  { seeds: 4 },
);
