import { deferred, MAX_FRAME_BYTES } from '#kit';
import {
  CHECK_IN_INTERVAL,
  CheckIn,
  FetchSnapshot,
  FORGET_AFTER,
  KvStore,
  MAX_VALUE_BYTES,
} from '../../starter/01-replicated-kv/index.ts';
import { check, eventually, simulated } from '../harness/index.ts';
import {
  append,
  joined,
  Member,
  MOMENT,
  remove,
  SETTLE,
  set,
  show,
  startCluster,
} from './cluster.ts';
import { letters, StandInLeader } from './stand-ins.ts';

const SHORT_BACKLOG = { replication: 'async', backlog: 4 } as const;

async function spell(leader: Member, word: string) {
  for (const letter of word) await leader.write(append('word', letter));
}

simulated('a follower that starts late catches up, with no further write', async (sim) => {
  const n1 = await Member.start(sim, 'n1');
  await spell(n1, 'abc');
  const n2 = await Member.start(sim, 'n2', { leader: n1.address });

  await n2.mustReach(
    'word',
    'abc',
    'n2 started after the last write. Its check-in must wake its feed.',
  );
});

simulated('a follower that restarts gets back what it had confirmed', async (sim) => {
  const { n1, n2 } = await startCluster(sim);
  await spell(n1, 'abc');
  await n2.restart();

  await n2.mustReach('word', 'abc', 'n2 restarted empty. Its feed must believe its check-in.');
});

simulated('a follower that was cut off and forgotten catches up', async (sim) => {
  const { n1, n3 } = await startCluster(sim);
  await spell(n1, 'a');
  sim.network.isolate(n3.host);
  await sim.sleep(2 * FORGET_AFTER);
  await spell(n1, 'bc');
  sim.network.heal();

  await n3.mustReach('word', 'abc', 'n3 is back in touch, and must catch up without a new write.');
});

simulated('a follower that the backlog still covers needs no snapshot', async (sim) => {
  const { n1, n3, wire } = await startCluster(sim, SHORT_BACKLOG);
  const fetches = wire.record(FetchSnapshot);
  await spell(n1, 'ab');
  await sim.sleep(MOMENT);
  const mend = wire.drop(({ from, to }) => from === 'n3' || to === 'n3');
  await spell(n1, 'cdef');
  mend();
  const flow = wire.drop(({ to, method }) => to === 'n3' && method !== CheckIn.name);
  await sim.sleep(3 * CHECK_IN_INTERVAL);
  flow();

  await n3.mustReach('word', 'abcdef', 'n3 has write 2, and the backlog holds writes 3 to 6.');
  check(
    !fetches.some(({ from }) => from === 'n3'),
    'n3 had write 2, and the backlog began at write 3. Entries were enough, but it fetched a snapshot.',
  );
});

simulated('a follower one write beyond the backlog takes a snapshot, and goes on', async (sim) => {
  const { n1, n3, wire } = await startCluster(sim, SHORT_BACKLOG);
  await n1.write(set('gone', 'x'));
  await sim.sleep(MOMENT);
  const mend = wire.drop(({ to }) => to === 'n3');
  await n1.write(remove('gone'));
  await spell(n1, 'abcd');
  mend();

  await n3.mustReach(
    'word',
    'abcd',
    'n3 needs write 2, but the backlog begins at 3: fetch a snapshot.',
  );
  n3.mustHold('gone', undefined, 'A key that was deleted while n3 was away must go.');
  check(
    n3.status.applied === 6,
    `The snapshot was taken at write 6, but it left n3's position at ${n3.status.applied}.`,
  );
  await spell(n1, 'e');
  await n3.mustReach('word', 'abcde', 'After a snapshot, entries must flow again.');
});

simulated('a download that fails is tried again, and later writes are not missed', async (sim) => {
  const { n1, n3, wire } = await startCluster(sim, SHORT_BACKLOG);
  n3.host.crash();
  await spell(n1, 'abcdef');
  let answers = 0;
  wire.onAnswer(FetchSnapshot, ({ to }, pass) => {
    if (to !== 'n3') pass();
    else if (++answers > 1) sim.after(MOMENT, pass);
  });
  await n3.restart();
  await eventually(
    sim,
    SETTLE,
    () => answers > 1,
    'A snapshot was lost, and n3 did not ask again.',
  );
  await spell(n1, 'gh');

  await n3.mustReach('word', 'abcdefgh', 'Two writes were made while the snapshot was on its way.');
});

simulated('a snapshot that entries have overtaken does not undo them', async (sim) => {
  const n1 = new StandInLeader(sim);
  const n2 = await Member.start(sim, 'n2', { leader: n1.address });
  await sim.sleep(MOMENT);
  const store = new KvStore();
  store.apply(set('word', 'ab'));
  const data = store.snapshot();
  const overtaken = deferred();
  let asked = false;
  n1.rpc.handle(FetchSnapshot, async () => {
    asked = true;
    await overtaken.promise;
    return { history: 'first', applied: 2, data, totalBytes: data.length };
  });
  n1.reply = { history: 'first', oldest: 3 };
  await eventually(sim, SETTLE, () => asked, 'n2 is behind the backlog, and fetched no snapshot.');
  await n1.send(n2, letters(1, 2, 3));
  overtaken.resolve();
  await sim.sleep(MOMENT);

  n2.mustHold('word', 'abc', 'n2 confirmed write 3. A snapshot of write 2 must not take it back.');
});

for (const word of ['', 'xy', 'wxyz']) {
  simulated(
    `followers match a leader that restarts and takes ${word.length} writes`,
    async (sim) => {
      const { n1, n2, n3 } = await startCluster(sim);
      await n1.write(set('old', 'x'));
      await spell(n1, 'a');
      await n1.restart();
      await spell(n1, word);

      const rule = 'n1 restarted empty, with a new history. Its snapshot must replace the old one.';
      for (const follower of [n2, n3]) {
        await follower.mustReach('old', undefined, rule);
        await follower.mustReach('word', word || undefined, rule);
      }
      await joined(sim, n1, n2, n3);
      const { replicatedTo } = await n1.write(set('new', 'x'));
      check(replicatedTo === 2, `Both followers are back, but a write counted ${replicatedTo}.`);
    },
  );
}

simulated(
  'a store that is larger than any message can be copied',
  async (sim) => {
    const n1 = await Member.start(sim, 'n1', SHORT_BACKLOG);
    const keys = Array.from({ length: MAX_FRAME_BYTES / MAX_VALUE_BYTES + 1 }, (_, at) => `k${at}`);
    for (const key of keys) await n1.write(set(key, key.padEnd(MAX_VALUE_BYTES, '.')));
    const n2 = await Member.start(sim, 'n2', { leader: n1.address });

    for (const key of keys) {
      await n2.mustReach(key, n1.get(key), '`downloadSnapshot` fetches a large snapshot in parts.');
    }
  },
  { seeds: 1 },
);

simulated(
  'followers end up equal to the leader after restarts and a bad network',
  async (sim) => {
    const { n1, n2, n3, wire } = await startCluster(sim, SHORT_BACKLOG);
    const { random } = sim;
    const states = new Set([undefined, n1.get('list')]);
    const calm = wire.disturb({ loss: 0.2, duplication: 0.3, delay: 0.3, maxDelay: 800 });
    for (let count = 0; count < 40; count++) {
      if (random.chance(0.15)) await random.pick([n1, n2, n2, n3, n3]).restart();
      await n1.write(append('list', `${count},`));
      states.add(n1.get('list'));
      await sim.sleep(random.between(0, 300));
      for (const follower of [n2, n3]) {
        const copy = follower.get('list');
        check(states.has(copy), `${follower.name} has ${show(copy)}, which no leader ever had.`);
      }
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
