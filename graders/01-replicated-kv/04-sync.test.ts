import {
  FORGET_AFTER,
  MAX_WAITING_WRITES,
  Overloaded,
  Replicate,
  SYNC_TIMEOUT,
  type WriteResult,
} from '../../starter/01-replicated-kv/index.ts';
import { check, simulated, throughout } from '../harness/index.ts';
import { joined, Member, MOMENT, set, showOutcome, startCluster } from './cluster.ts';
import { StandInFollower } from './stand-ins.ts';

/** Writes a new key, and checks the count against the followers that hold it at that moment. */
async function honestWrite(leader: Member, followers: Member[], key: string) {
  const result = await leader.write(set(key, 'x'));
  const holders = followers.filter((follower) => follower.get(key) === 'x').length;
  check(
    result.replicatedTo <= holders,
    `A follower counts only once it has confirmed this very write. The write of "${key}" ` +
      `claimed replicatedTo ${result.replicatedTo}, when ${holders} had it.`,
  );
  return result;
}

function mustCount({ replicatedTo }: WriteResult, expected: number, situation: string) {
  check(
    replicatedTo === expected,
    `${situation}, so replicatedTo should be ${expected}. It was ${replicatedTo}.`,
  );
}

simulated('a write is answered as soon as both followers have it', async (sim) => {
  const { n1, n2, n3 } = await startCluster(sim);
  for (const key of ['a', 'b', 'c']) {
    const began = sim.now;
    mustCount(await honestWrite(n1, [n2, n3], key), 2, 'Both followers are healthy');
    check(
      sim.now - began < MOMENT,
      `Both followers confirmed at once, but the write took ${Math.round(sim.now - began)} ms. ` +
        'It must be answered as soon as the last confirmation is in.',
    );
  }
});

simulated('a leader with no followers does not wait', async (sim) => {
  const n1 = await Member.start(sim, 'n1');
  mustCount(await n1.write(set('a', '1')), 0, 'There are no followers');
  check(sim.now < MOMENT, `With nobody to wait for, a write took ${sim.now} ms.`);
});

simulated('a follower that confirms late, but in time, is counted', async (sim) => {
  const { n1, n2, n3, wire } = await startCluster(sim);
  const mend = wire.drop(({ to }) => to === 'n3');
  sim.after(SYNC_TIMEOUT / 3, mend);

  mustCount(await honestWrite(n1, [n2, n3], 'a'), 2, 'n3 confirmed on a later try');
});

simulated('a dead follower is not counted, and cannot hang a write', async (sim) => {
  const { n1, n2, n3 } = await startCluster(sim);
  n3.host.crash();
  const write = honestWrite(n1, [n2], 'a');
  const late = sim.sleep(SYNC_TIMEOUT + MOMENT);
  const result = await Promise.race([write, late]);

  check(result, 'n3 is dead, and the write was still waiting for it after syncTimeout.');
  mustCount(result, 1, 'n2 confirmed and n3 is dead');
});

simulated('two silent followers cost one timeout, not two', async (sim) => {
  const syncTimeout = 700;
  const { n1 } = await startCluster(sim, { syncTimeout });
  sim.network.isolate(n1.host);
  const began = sim.now;
  mustCount(await honestWrite(n1, [], 'a'), 0, 'The leader is cut off');

  check(
    Math.abs(sim.now - began - syncTimeout) < MOMENT,
    `Wait for all the followers at once, for \`node.syncTimeout\`. That is ${syncTimeout} ms here, ` +
      `and the write took ${Math.round(sim.now - began)} ms.`,
  );
  n1.mustHold('a', 'x', 'A write that times out stays applied on the leader.');
});

simulated('the confirmation of one write does not count for the next', async (sim) => {
  const { n1, n2, n3, wire } = await startCluster(sim);
  wire.onCall(Replicate, ({ to, request }, pass) => {
    if (to === 'n2' || request.entries.every(({ index }) => index === 1)) pass();
  });
  const release = wire.hold((message) => 'reply' in message);
  sim.after(MOMENT, release);
  const [, second] = await Promise.all([
    honestWrite(n1, [n2, n3], 'first'),
    sim.sleep(MOMENT / 2).then(() => honestWrite(n1, [n2, n3], 'second')),
  ]);

  mustCount(second, 1, 'Only n2 got the second write');
});

simulated('a follower in another history is not counted, however far it has got', async (sim) => {
  const n1 = await Member.start(sim, 'n1');
  await new StandInFollower(sim, () => ({ history: 'another', applied: 2 })).checkIn(n1);

  for (const index of [1, 2]) {
    const { replicatedTo } = await n1.write(set('a', `${index}`));
    check(
      replicatedTo === 0,
      `n2 is at write 2 of another history, and was counted as a copy of our write ${index}. ` +
        "Judge a waiting write by `this.confirmed`, not by the reply's `applied`.",
    );
  }
});

simulated('one reply can confirm many waiting writes', async (sim) => {
  const { n1, n2, n3 } = await startCluster(sim);
  const writes = [...'abcdefgh'].map((key) => honestWrite(n1, [n2, n3], key));

  for (const result of await Promise.all(writes)) {
    mustCount(result, 2, 'Both followers confirmed eight writes that were made together');
  }
});

simulated('a follower that checks in is kept, and one that does not is forgotten', async (sim) => {
  const { n1, n2, n3 } = await startCluster(sim);
  sim.network.isolate(n3.host);
  await throughout(
    sim,
    2 * FORGET_AFTER,
    () => n1.status.followers.includes(n2.address),
    'n1 forgot n2, which had been checking in all along. Each check-in must put that off.',
  );
  const began = sim.now;
  mustCount(await n1.write(set('a', '1')), 1, 'Only n2 is left');
  check(
    sim.now - began < MOMENT,
    'n3 has been silent for longer than FORGET_AFTER, and writes still wait for it.',
  );

  sim.network.heal();
  await joined(sim, n1, n3);
  mustCount(await n1.write(set('b', '2')), 2, 'n3 is back');
});

simulated(
  'too many waiting writes are refused, and not applied',
  async (sim) => {
    const { n1 } = await startCluster(sim);
    sim.network.isolate(n1.host);
    const waiting = Array.from({ length: MAX_WAITING_WRITES }, () => n1.write(set('a', '1')));
    const outcome = await n1.attempt(set('extra', '1'));

    check(outcome instanceof Overloaded, `One write too many ${showOutcome(outcome)}.`);
    n1.mustHold('extra', undefined, 'A refused write must not be applied.');
    await Promise.all(waiting);
    await n1.write(set('extra', '1'));
  },
  { seeds: 1 },
);

simulated(
  'the count stays honest while messages are lost, repeated and delayed',
  async (sim) => {
    const { n1, n2, n3, wire } = await startCluster(sim);
    wire.disturb({ loss: 0.3, duplication: 0.3, delay: 0.3, maxDelay: 800 });
    const writes = Array.from({ length: 30 }, async (_, count) => {
      await sim.sleep(sim.random.between(0, 3000));
      await honestWrite(n1, [n2, n3], `key${count}`);
    });
    await Promise.all(writes);
  },
  { seeds: 10 },
);
