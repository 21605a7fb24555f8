import {
  CHECK_IN_INTERVAL,
  CheckIn,
  FetchSnapshot,
  OutcomeUnknown,
  Replicate,
} from '../../starter/01-replicated-kv/index.ts';
import { check, eventually, simulated } from '../harness/index.ts';
import { append, joined, MOMENT, SETTLE, set, showOutcome, startCluster } from './cluster.ts';

simulated('a promoted follower keeps its data, and leads the other', async (sim) => {
  const { n1, n2, n3 } = await startCluster(sim);
  await n1.write(append('word', 'a'));
  n1.host.crash();
  await n2.promote();
  check(n2.status.role === 'leader', 'n2 was promoted, and is still a follower.');
  n2.mustHold('word', 'a', 'A promoted node keeps its data.');
  await n3.follow(n2);
  await joined(sim, n2, n3);
  const { replicatedTo } = await n3.write(append('word', 'b'));

  n2.mustHold('word', 'ab', 'n3 must forward writes to its new leader.');
  n3.mustHold('word', 'ab', 'n2 must replicate to its new follower.');
  check(replicatedTo === 1, `n2 has one follower, but a write counted ${replicatedTo}.`);
});

simulated('promoting a leader changes nothing', async (sim) => {
  const { n1 } = await startCluster(sim);
  const { history } = n1.status;
  await n1.promote();

  check(
    n1.status.history === history && n1.status.followers.length === 2,
    'n1 already led. Promoting it again must keep its history and its followers.',
  );
});

simulated('a promoted node takes nothing more from its old leader', async (sim) => {
  const { n1, n2, wire } = await startCluster(sim);
  await n1.write(append('word', 'a'));
  await n2.promote();
  const checkIns = wire.record(CheckIn);
  await sim.sleep(3 * CHECK_IN_INTERVAL);
  check(
    !checkIns.some(({ from }) => from === 'n2'),
    'n2 leads, and still checks in with n1. Its old role must be stopped.',
  );
  await n1.write(append('word', 'b'));

  n2.mustHold('word', 'a', 'A new leader needs a new history, so that the old one is ignored.');
});

simulated('a follower that is pointed elsewhere leaves its old leader at once', async (sim) => {
  const { n1, n2, n3, wire } = await startCluster(sim);
  await n1.write(append('word', 'a'));
  n2.host.crash();
  await n3.follow(n2);
  const checkIns = wire.record(CheckIn);
  await n1.write(append('word', 'b'));

  check(
    !checkIns.some(({ from, to }) => from === 'n3' && to === 'n1'),
    'n3 follows n2, and still checks in with n1. Its old role must be stopped.',
  );
  n3.mustHold(
    'word',
    'a',
    'n3 cannot reach its new leader yet. It must keep its data, and take no more from n1.',
  );
});

for (const word of ['', 'xy', 'wxyz']) {
  simulated(
    `a follower that is ahead yields to a new leader with ${word.length} writes of its own`,
    async (sim) => {
      const { n1, n2, n3, wire } = await startCluster(sim);
      await n1.write(append('word', 'a'));
      const mend = wire.drop(({ to }) => to === 'n2');
      await n1.write(append('word', 'b'));
      await n1.write(append('word', 'c'));
      n1.host.crash();
      mend();
      await n2.promote();
      for (const letter of word) await n2.write(append('word', letter));
      await n3.follow(n2);

      await n3.mustReach(
        'word',
        `a${word}`,
        "n3 has two writes that n2 never got. n2's history wins, so n3 needs its snapshot. If n3 " +
          'fetched none, look at `checkIn`: a replica with data must not join, even if it has no history.',
      );
    },
  );
}

simulated('an old leader can be made a follower, and then stops leading', async (sim) => {
  const { n1, n2, n3, wire } = await startCluster(sim, { replication: 'async' });
  const mend = wire.drop(({ from }) => from === 'n1');
  await n1.write(set('owner', 'red'));
  await n2.promote();
  await n2.write(set('owner', 'blue'));
  await n1.follow(n2);
  await sim.sleep(MOMENT);
  mend();
  const calls = wire.record(Replicate);
  await sim.sleep(SETTLE);

  check(
    !calls.some(({ from }) => from === 'n1'),
    'n1 is a follower now, and still sends entries. Its old role and its feeds must stop.',
  );
  await n3.follow(n2);
  for (const node of [n1, n3]) await node.mustReach('owner', 'blue', "The new leader's data wins.");
});

simulated(
  'a leader that steps down does not acknowledge the writes that were waiting',
  async (sim) => {
    const { n1, n2, wire } = await startCluster(sim);
    wire.drop(({ from, method }) => from === 'n1' && method === Replicate.name);
    const write = n1.attempt(set('a', '1'));
    await n2.promote();
    await n1.follow(n2);
    const outcome = await write;

    check(
      outcome instanceof OutcomeUnknown,
      'n1 stepped down while a write waited, and its new leader may not have that write. It must ' +
        `be rejected with OutcomeUnknown, but it ${showOutcome(outcome)}.`,
    );
  },
);

simulated('a CheckIn reply that arrives after a promotion is ignored', async (sim) => {
  const { n2, wire } = await startCluster(sim);
  const held: (() => void)[] = [];
  wire.onAnswer(CheckIn, ({ to }, pass) => (to === 'n2' ? held.push(pass) : pass()));
  await eventually(sim, SETTLE, () => held.length > 0, 'n2 stopped checking in.');
  await n2.promote();
  const { history } = n2.status;
  for (const pass of held) pass();
  await sim.sleep(MOMENT);

  check(
    n2.status.history === history,
    "n2 was promoted during a CheckIn call, and the late reply put it back in n1's history. " +
      'After an `await`, check whether the role has been stopped.',
  );
});

simulated('a snapshot that arrives after a promotion is ignored', async (sim) => {
  const { n1, n2, wire } = await startCluster(sim);
  await n1.write(set('owner', 'red'));
  const held: (() => void)[] = [];
  wire.onAnswer(FetchSnapshot, ({ to }, pass) => (to === 'n2' ? held.push(pass) : pass()));
  await n1.restart();
  await eventually(sim, SETTLE, () => held.length > 0, 'n1 restarted, and n2 fetched no snapshot.');
  await n2.promote();
  await n2.write(set('owner', 'blue'));
  for (const pass of held) pass();
  await sim.sleep(MOMENT);

  n2.mustHold(
    'owner',
    'blue',
    'n2 was promoted during a download, and the late snapshot must not replace its data.',
  );
});
