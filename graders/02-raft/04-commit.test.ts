import { expect, test } from 'vitest';
import { AppendEntries, LeadershipLost, majorityIndex } from '../../starter/02-raft/index.ts';
import { check, simulated } from '../harness/index.ts';
import { Cluster, endOf, MANUAL, member, PLAIN, storm, writeThrough } from './fixtures/index.ts';

const start = (sim, options) =>
  Cluster.start(sim, { durable: false, settings: { ...PLAIN, ...MANUAL }, ...options });

test('the majority index is the highest that more than half of the voters hold', () => {
  const of = (matches, nonvoters = 0) => {
    const members = matches.map((_, at) => member(`${at}`, at < matches.length - nonvoters));
    return majorityIndex({ index: 1, members }, (id) => matches[id]);
  };
  expect(of([7]), 'one voter is its own majority').toBe(7);
  expect(of([3, 7, 5]), 'two of [3, 7, 5] hold index 5').toBe(5);
  expect(of([7, 5]), 'a majority of two voters is both').toBe(5);
  expect(of([8, 2, 6, 4]), 'a majority of four voters is three').toBe(4);
  expect(of([9, 10, 100]), 'indexes sort as numbers, not as text').toBe(10);
  expect(of([9, 1, 1, 9, 9], 2), 'non-voters do not count').toBe(1);
});

for (const nodes of [1, 3]) {
  simulated(`a cluster of ${nodes} acknowledges writes and applies them in order`, async (sim) => {
    const cluster = await start(sim, { nodes });
    const leader = await cluster.elect(cluster.nodes[0]);
    const writes = ['a', 'b', 'c'].map((word) => leader.propose(word));
    const { result } = await cluster.succeed(writes[2], 'A write to a healthy cluster');
    expect(result, "a write resolves with the state machine's result").toBe('a b c ');
    await cluster.applied(['a', 'b', 'c']);
  });
}

simulated('a bare majority is enough', async (sim) => {
  const cluster = await start(sim, { nodes: 5 });
  const [n1, , , n4, n5] = cluster.nodes;
  await cluster.elect(n1);
  cluster.isolate(n4, n5);
  await cluster.succeed(n1.propose('a'), 'With the leader and two of four followers, a write');
  cluster.heal();
  await cluster.applied(['a']);
});

simulated('a leader cut off from the majority acknowledges nothing', async (sim) => {
  const cluster = await start(sim, { nodes: 5 });
  const [n1, n2, n3] = cluster.nodes;
  await cluster.elect(n1);
  await n1.write('kept');
  await cluster.replicated(n1);
  cluster.isolate(n1, n2);
  const doomed = n1.propose('doomed');
  await cluster.elect(n3);
  await n3.write('new');
  cluster.check(!doomed.settled, `n1 reaches only n2, and its write ${doomed}.`);

  cluster.heal();
  await cluster.refuse(doomed, LeadershipLost, "The old leader's write");
  await cluster.applied(['kept', 'new']);
});

simulated('a follower commits no further than the request vouches for', async (sim) => {
  const cluster = await start(sim, { nodes: 1, puppets: 2 });
  const [n1] = cluster.nodes;
  const [n2, n3] = cluster.puppets;
  await n2.append(n1, { term: 2, terms: [2, 2, 2] });
  await n3.append(n1, { term: 3, after: [2, 2], commit: 4 });
  cluster.check(
    n1.status.commitIndex <= 2,
    "A new leader has committed its own entries 3 and 4. Its heartbeat matched n1's log only up to index 2, " +
      'and n1 committed the stale entries that it holds beyond that.',
  );
  cluster.check(
    n1.status.commitIndex === 2,
    'The heartbeat matched up to index 2, which is committed. n1 should commit it.',
  );

  await n3.append(n1, { term: 3, after: [4, 3], commit: 4 });
  cluster.check(
    n1.status.commitIndex === 2,
    'n1 refused a request, and still took its commit index.',
  );
  await n3.append(n1, { term: 3, after: [2, 2], terms: [3, 3, 3], commit: 4 });
  await cluster.applied(['i2t2', 'i3t3', 'i4t3']);

  sim.note('a delayed heartbeat arrives, with an older commit index');
  await n3.append(n1, { term: 3, after: [2, 2], commit: 1 });
  await n3.append(n1, { term: 3, after: [5, 3], commit: 5 });
  await cluster.applied(['i2t2', 'i3t3', 'i4t3', 'i5t3']);
});

simulated('a new leader commits what its predecessor left, with no further write', async (sim) => {
  const cluster = await start(sim, { nodes: 2, puppets: 1 });
  const [n1] = cluster.nodes;
  await cluster.puppets[0].append(n1, { term: 2, terms: [2] });
  await cluster.elect(n1);
  await cluster.eventually(
    () => n1.status.commitIndex >= 2,
    'Entry 2 is from an earlier term, so only an entry of this term can commit it. A new leader appends a no-op for that.',
  );
  await cluster.applied(['i2t2']);
});

const reachesN2AndN3 = ({ from, to }) => from === 'n1' && ['n2', 'n3'].includes(to);

/** Plays the paper's Figure 8 up to (c): n1 leads term 4, and n1, n2 and n3 hold entry 2 of term 2. */
async function figure8(sim) {
  const settings = { ...PLAIN, ...MANUAL, maxBatchEntries: 1 };
  const cluster = await start(sim, { nodes: 5, settings });
  const [n1, n2, n3, , n5] = cluster.nodes;
  let allowed = () => true;
  const allow = (story, rule) => {
    sim.note(story);
    allowed = rule;
  };
  cluster.wire.drop((message) => !('reply' in message || allowed(message)));
  const isVote = ({ method }) => method !== AppendEntries.name;

  allow(
    '(a) n1 leads term 2, and its entry 2 reaches only n2',
    (call) => isVote(call) || call.to === 'n2',
  );
  await cluster.elect(n1);
  await cluster.replicated(n1, [n2]);
  await cluster.eventually(
    () => cluster.nodes.every(({ status }) => status.term === 2),
    'Every server was asked for its vote, and should be in term 2.',
  );

  allow('(b) n5 leads term 3, and its own entry 2 reaches nobody', isVote);
  await cluster.elect(n5);
  await sim.sleep(20);

  allow(
    '(c) n1 leads term 4, and copies the old entry 2 to n3',
    (call) => isVote(call) || (reachesN2AndN3(call) && endOf(call.request) <= 2),
  );
  await cluster.elect(n1);
  await cluster.eventually(() => n3.terms === '1 2', 'n1 did not copy entry 2 to n3.');
  await sim.sleep(100);
  return { cluster, allow };
}

simulated("Figure 8: an old term's entry on a majority can still be overwritten", async (sim) => {
  const { cluster, allow } = await figure8(sim);
  const n5 = cluster.nodes[4];
  allow(
    '(d) n1 falls silent, and n5 wins term 5 with its entry from term 3',
    ({ from }) => from !== 'n1',
  );
  await cluster.elect(n5);
  await n5.write('new');
  await cluster.replicated(n5);
  expect(cluster.nodes[0].terms, "n1's entry 2 gives way to n5's").toMatch(/^1 3 /);
});

simulated("Figure 8: an entry of the leader's own term makes the old one safe", async (sim) => {
  const { cluster, allow } = await figure8(sim);
  const [n1, , , , n5] = cluster.nodes;
  allow('(e) n1 copies its entry from term 4 to n2 and n3', reachesN2AndN3);
  await cluster.eventually(
    () => n1.status.commitIndex === 3,
    'A majority holds entry 3 of the current term, so entries 2 and 3 are committed.',
  );

  allow('n1 falls silent, and n5 campaigns', ({ from }) => from !== 'n1');
  await n5.campaign();
  await cluster.throughout(
    200,
    () => !n5.leads,
    'n5 lacks a committed entry, and won an election.',
  );
});

simulated('a late yes does not undo a later one', async (sim) => {
  const cluster = await start(sim, { nodes: 1, puppets: 4 });
  const [n1] = cluster.nodes;
  const [n2, n3] = cluster.puppets;
  await cluster.electByPuppets(n1);
  check(
    n1.terms === '1 2',
    `n1 won with three votes and then received two more. It should append one no-op, and its log is "${n1.terms}".`,
  );
  await n2.acknowledge(2);
  await n2.acknowledge(1);
  cluster.check(
    n1.status.commitIndex === 0,
    'Only n1 and n2 hold entry 2, and they are two of five.',
  );
  await n3.acknowledge(2);
  cluster.check(
    n1.status.commitIndex === 2,
    'n1, n2 and n3 hold entry 2, so it is committed. A late reply to an earlier heartbeat must not lower `match`.',
  );
});

simulated(
  'no acknowledged write is lost, whatever the network does',
  async (sim) => {
    const nodes = sim.random.pick([3, 4, 5]);
    const cluster = await start(sim, { nodes, settings: { ...PLAIN, maxBatchEntries: 2 } });
    await writeThrough(cluster, storm(cluster, ['network', 'pause', 'clock'], 3000));
  },
  { seeds: 6 },
);
