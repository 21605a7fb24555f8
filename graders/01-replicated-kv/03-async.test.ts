import { ExpectedError } from '#kit';
import {
  CheckIn,
  MAX_VALUE_BYTES,
  RETRY_PAUSE,
  Replicate,
  RPC_TIMEOUT,
  TooLarge,
} from '../../starter/01-replicated-kv/index.ts';
import { check, eventually, simulated } from '../harness/index.ts';
import {
  append,
  Member,
  MOMENT,
  remove,
  SETTLE,
  set,
  show,
  showOutcome,
  startCluster,
} from './cluster.ts';
import { PlantedBug } from './planted-bug.ts';
import { StandInFollower } from './stand-ins.ts';

const ASYNC = { replication: 'async' } as const;

simulated('the leader applies a write, and numbers it', async (sim) => {
  const n1 = await Member.start(sim, 'n1', ASYNC);
  await n1.write(append('word', 'a'));
  await n1.write(append('word', 'b'));

  n1.mustHold('word', 'ab', 'The leader must apply each write to its own store.');
  check(n1.status.applied === 2, `After two writes, \`replica.applied\` is ${n1.status.applied}.`);
});

simulated('every kind of write reaches every follower, and then the feeds rest', async (sim) => {
  const { n1, n2, n3, wire } = await startCluster(sim, ASYNC);
  wire.drop(({ method }) => method === CheckIn.name);
  for (const command of [set('gone', 'x'), set('word', 'a'), remove('gone'), append('word', 'b')]) {
    await n1.write(command);
    await sim.sleep(MOMENT);
  }
  for (const follower of [n2, n3]) {
    await follower.mustReach('word', 'ab', 'Each write must be sent to every follower.');
    follower.mustHold('gone', undefined, 'A delete must be replicated like any other write.');
  }

  const calls = wire.record(Replicate);
  await sim.sleep(2 * RPC_TIMEOUT);
  check(calls.length === 0, 'A feed must stop sending once its follower has confirmed everything.');
});

simulated('a write does not wait for the followers', async (sim) => {
  const { n1 } = await startCluster(sim, ASYNC);
  sim.network.isolate(n1.host);
  const began = sim.now;
  const { replicatedTo } = await n1.write(set('a', '1'));

  check(sim.now - began < MOMENT, `An asynchronous write waited ${sim.now - began} ms.`);
  check(replicatedTo === 0, `No follower has the write, yet replicatedTo is ${replicatedTo}.`);
});

simulated('a lost entry is sent again, with no further write', async (sim) => {
  const { n1, n2, wire } = await startCluster(sim, ASYNC);
  wire.drop(({ method }) => method === CheckIn.name);
  const mend = wire.drop(({ method }) => method === Replicate.name);
  await n1.write(set('a', '1'));
  await sim.sleep(3 * RPC_TIMEOUT);
  mend();

  await n2.mustReach('a', '1', 'A feed must try again after a Replicate call fails.');
});

simulated('writes made during a call go out after it, one call at a time', async (sim) => {
  const { n1, n2, wire } = await startCluster(sim, ASYNC);
  wire.drop(({ method }) => method === CheckIn.name);
  const calls = wire.record(Replicate);
  const release = wire.hold((message) => 'reply' in message);
  for (const letter of 'abcde') {
    await n1.write(append('word', letter));
    await sim.sleep(10);
  }
  const { length } = calls.filter(({ to }) => to === 'n2');
  check(length <= 1, `A feed makes one call at a time, but ${length} to n2 were open at once.`);
  release();

  await n2.mustReach('word', 'abcde', 'After each reply, a feed must look for newer entries.');
});

simulated('a silent follower does not hold up the other', async (sim) => {
  const { n1, n2, n3 } = await startCluster(sim, ASYNC);
  n2.host.pause();
  await n1.write(append('word', 'a'));
  await sim.sleep(MOMENT);
  await n1.write(append('word', 'b'));
  await sim.sleep(MOMENT);
  n3.mustHold('word', 'ab', 'n2 is frozen, but n3 must get each write without delay.');

  n2.host.resume();
  await n2.mustReach('word', 'ab', 'n2 woke up, and its feed must bring it up to date.');
});

simulated('a feed rests after a call that confirms nothing new', async (sim) => {
  const n1 = await Member.start(sim, 'n1', ASYNC);
  const n2 = new StandInFollower(sim, ({ history }) => ({ history, applied: 0 }));
  await n2.checkIn(n1);
  await n1.write(set('a', '1'));
  await sim.sleep(10 * RETRY_PAUSE);

  const { length } = n2.requests;
  check(length > 1, 'n2 replied that it had applied nothing, so the entry must be sent again.');
  check(length <= 12, `n2 took nothing, and was called ${length} times in ten RETRY_PAUSEs.`);
});

for (const ending of ['confirms nothing new', 'fails']) {
  simulated(`new writes do not cut short the rest after a call that ${ending}`, async (sim) => {
    const n1 = await Member.start(sim, 'n1', ASYNC);
    let lastCall = Number.NEGATIVE_INFINITY;
    let shortest = Number.POSITIVE_INFINITY;
    const n2 = new StandInFollower(sim, ({ history }) => {
      shortest = Math.min(shortest, sim.now - lastCall);
      lastCall = sim.now;
      if (ending === 'fails') throw new ExpectedError('n2 refuses every call.');
      return { history, applied: 0 };
    });
    await n2.checkIn(n1);
    for (let count = 0; count < 20; count++) {
      await n1.write(append('word', 'a'));
      await sim.sleep(RETRY_PAUSE / 4);
    }

    check(
      shortest >= RETRY_PAUSE,
      `After a call that ${ending}, a feed must rest for RETRY_PAUSE, but n2 was called again in ` +
        `${Math.round(shortest)} ms. Keep \`sending\` true during the rest, or a write starts a second loop.`,
    );
  });
}

simulated('a feed does not hide a bug', async (sim) => {
  const bug = new PlantedBug();
  const n1 = await Member.start(sim, 'n1', { ...ASYNC, adapt: bug.adapt });
  await new StandInFollower(sim, ({ history }) => ({ history, applied: 1 })).checkIn(n1);
  await n1.write(set('a', '1'));

  await eventually(
    sim,
    SETTLE,
    () => bug.reported,
    'The grader made the Replicate call throw a TypeError, and it never came out of `Feed.send`. ' +
      'Try again only after an RpcError. Throw any other error again, or your own bugs stay hidden.',
  );
});

simulated('a position in another history confirms nothing', async (sim) => {
  const n1 = await Member.start(sim, 'n1', ASYNC);
  const n2 = new StandInFollower(sim, () => ({ history: 'another', applied: 1 }));
  await n2.checkIn(n1);
  await n1.write(set('a', '1'));

  await eventually(
    sim,
    SETTLE,
    () => n2.requests.length > 1,
    'n2 is at write 1 of another history. Its feed took that for a confirmation of our write 1.',
  );
});

simulated('a feed goes back for a follower that has less than before', async (sim) => {
  const n1 = await Member.start(sim, 'n1', ASYNC);
  let applied = 1;
  const n2 = new StandInFollower(sim, ({ history }) => ({ history, applied }));
  await n2.checkIn(n1);
  await n1.write(set('a', '1'));
  await sim.sleep(MOMENT);
  applied = 0;
  await n1.write(set('b', '2'));

  await eventually(
    sim,
    SETTLE,
    () => n2.requests.slice(1).some(({ entries }) => entries[0]?.index === 1),
    'n2 confirmed write 1, and later said that it had nothing. Write 1 must be sent again.',
  );
});

simulated('a feed starts over for a follower that has moved to another history', async (sim) => {
  const n1 = await Member.start(sim, 'n1', ASYNC);
  let moved = false;
  const n2 = new StandInFollower(sim, ({ history }) => ({
    history: moved ? 'another' : history,
    applied: 1,
  }));
  await n2.checkIn(n1);
  await n1.write(set('a', '1'));
  await sim.sleep(MOMENT);
  moved = true;
  await n1.write(set('b', '2'));

  await eventually(
    sim,
    SETTLE,
    () => n2.requests.slice(1).some(({ entries }) => entries[0]?.index === 1),
    'n2 confirmed write 1, and later gave a position in another history. That counts as 0, ' +
      'whatever it had confirmed before, so its feed must go back to write 1.',
  );
});

simulated(
  'a value over the limit is refused, and changes nothing',
  async (sim) => {
    const n1 = await Member.start(sim, 'n1', ASYNC);
    const largest = 'x'.repeat(MAX_VALUE_BYTES);
    await n1.write(set('big', largest));
    const outcome = await n1.attempt(append('big', 'x'));

    check(outcome instanceof TooLarge, `An append past the limit ${showOutcome(outcome)}.`);
    n1.mustHold('big', largest, 'A refused write must not be applied.');
  },
  { seeds: 1 },
);

simulated(
  'followers keep the order while messages are lost, repeated and delayed',
  async (sim) => {
    const { n1, n2, n3, wire } = await startCluster(sim, ASYNC);
    sim.afterEach(() => {
      for (const follower of [n2, n3]) {
        const copy = follower.get('list') ?? '';
        check(
          (n1.get('list') ?? '').startsWith(copy),
          () => `${follower.name} has ${show(copy)}, which the leader never had.`,
        );
      }
    });
    const calm = wire.disturb({ loss: 0.2, duplication: 0.3, delay: 0.3, maxDelay: 800 });
    for (let count = 0; count < 25; count++) {
      await n1.write(append('list', `${count},`));
      await sim.sleep(sim.random.between(0, 200));
    }
    calm();

    for (const follower of [n2, n3]) {
      await follower.mustReach(
        'list',
        n1.get('list'),
        'The network is calm, so all must catch up.',
      );
    }
  },
  { seeds: 10 },
);
