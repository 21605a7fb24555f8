import { expect } from 'vitest';
import { AppendEntries } from '../../starter/02-raft/index.ts';
import { check, simulated } from '../harness/index.ts';
import { Cluster, endOf, MANUAL, meanwhile, PLAIN, repeat, storm } from './fixtures/index.ts';

// Nothing is committed until step 4, so these tests propose without waiting, and look at logs.

const start = (sim, options) =>
  Cluster.start(sim, { durable: false, settings: { ...PLAIN, ...MANUAL }, ...options });

/** n1 is the learner's, with these terms in its log after entry 1. The test plays n2 and n3. */
async function alone(sim, terms = []) {
  const cluster = await start(sim, { nodes: 1, puppets: 2 });
  const [n1] = cluster.nodes;
  const [n2, n3] = cluster.puppets;
  await n2.append(n1, { term: terms.at(-1) ?? 2, terms });
  return { cluster, n1, n2, n3 };
}

const commandsOf = (node) => node.entries.filter(({ kind }) => kind === 'command');

simulated('a leader appends each command at the next index, in its own term', async (sim) => {
  const { cluster, n1, n2 } = await alone(sim);
  const term = await cluster.electByPuppets(n1);
  const first = n1.status.lastIndex + 1;
  n1.propose('a');
  n1.propose('b');
  await sim.sleep(10);
  expect(
    commandsOf(n1).map((entry) => [entry.index, entry.term]),
    "the index and term of each command in n1's log",
  ).toEqual([
    [first, term],
    [first + 1, term],
  ]);
  await n2.next(
    AppendEntries,
    ({ entries }) => entries.length > 0,
    'n1 appended entries and sent none of them. Call `replicate`.',
  );
});

simulated('a follower takes entries that follow on from its log', async (sim) => {
  const { n1, n2 } = await alone(sim);
  const reply = await n2.append(n1, { term: 2, terms: [2, 2] });
  expect(reply, 'the reply to entries that follow on').toMatchObject({ term: 2, success: true });
  expect(n1.terms, "the terms in n1's log").toBe('1 2 2');
});

simulated('a follower refuses entries that would leave a gap', async (sim) => {
  const { n1, n2 } = await alone(sim, [2, 2]);
  const reply = await n2.append(n1, { term: 2, after: [6, 2], terms: [2] });
  check(!reply.success, "n1's log ends at 3, and it accepted a request that follows index 6.");
  expect(reply.conflict, 'a log that ends at 3 reports index 4 and no term').toEqual({ index: 4 });
});

simulated(
  'a follower refuses entries that follow another term, and says where that term began',
  async (sim) => {
    const { n1, n3 } = await alone(sim, [2, 3, 3, 3, 3]);
    const reply = await n3.append(n1, { term: 5, after: [5, 4], terms: [5] });
    check(
      !reply.success,
      'n1 has term 3 at index 5, and accepted a request that expects term 4 there.',
    );
    expect(reply.conflict, 'in the log 1 2 3 3 3 3, term 3 begins at index 3').toEqual({
      term: 3,
      index: 3,
    });
    expect(n1.terms, 'a refused request changes nothing in the log').toBe('1 2 3 3 3 3');
  },
);

simulated('a heartbeat is checked like any other request', async (sim) => {
  const { n1, n3 } = await alone(sim, [2, 2]);
  const reply = await n3.append(n1, { term: 4, after: [3, 3] });
  check(
    !reply.success,
    'n1 said yes to a heartbeat that does not match its log. The leader will take that for proof that it does.',
  );
});

simulated('a follower replaces entries that conflict', async (sim) => {
  const { n1, n3 } = await alone(sim, [2, 2, 2]);
  await n3.append(n1, { term: 3, after: [2, 2], terms: [3] });
  expect(n1.terms, 'a conflict at index 3 removes that entry and all after it').toBe('1 2 3');
});

simulated('a delayed request removes nothing', async (sim) => {
  const { n1, n2 } = await alone(sim, [2, 2, 2]);
  for (const terms of [[2], []]) {
    const reply = await n2.append(n1, { term: 2, terms });
    check(reply.success, 'A repeated request still matches the log, so the answer is yes.');
    check(
      n1.terms === '1 2 2 2',
      `n1 acknowledged entries up to 4. Then an older request arrived, and cut its log to "${n1.terms}". Truncate only on a conflict.`,
    );
  }
});

simulated('a vote goes by the last term first, and by length second', async (sim) => {
  const { n1, n3 } = await alone(sim, [2, 3]);
  const wins = async (term, last) => (await n3.askForVote(n1, term, last)).granted;
  check(
    !(await wins(4, [9, 2])),
    'n1 ends in term 3, and voted for a longer log that ends in term 2.',
  );
  check(!(await wins(5, [2, 3])), 'n1 voted for a shorter log with the same last term.');
  check(await wins(6, [2, 4]), 'n1 ends in term 3, and refused a shorter log that ends in term 4.');
});

simulated(
  "every log comes to equal the leader's, and then only heartbeats are sent",
  async (sim) => {
    const cluster = await start(sim, { nodes: 3 });
    const leader = await cluster.elect(cluster.nodes[0]);
    for (let count = 0; count < 20; count++) leader.propose(`w${count}`);
    await sim.sleep(1);
    await cluster.replicated(leader);

    await sim.sleep(100);
    const sent = cluster.wire.record(AppendEntries);
    await sim.sleep(200);
    check(
      sent.every(({ request }) => request.prevLogIndex === leader.status.lastIndex),
      'Every follower has said yes to the whole log, and the leader still sends from before its end. Raise `match` and `next` on success.',
    );
  },
);

simulated('a follower that missed entries catches up with no further write', async (sim) => {
  const cluster = await start(sim, { nodes: 3 });
  const [n1, , n3] = cluster.nodes;
  await cluster.elect(n1);
  await sim.sleep(100);
  const restore = cluster.silence(n3);
  for (let count = 0; count < 30; count++) n1.propose(`w${count}`);
  await sim.sleep(200);
  restore();
  await cluster.replicated(n1);
});

simulated('a new leader repairs every log of Figure 7', async (sim) => {
  // The terms after entry 1. The first row is the leader's; the rest are the paper's (a) to (f).
  const logs = [
    [1, 1, 4, 4, 5, 5, 6, 6, 6],
    [1, 1, 4, 4, 5, 5, 6, 6],
    [1, 1, 4],
    [1, 1, 4, 4, 5, 5, 6, 6, 6, 6],
    [1, 1, 4, 4, 5, 5, 6, 6, 6, 7, 7],
    [1, 1, 4, 4, 4, 4],
    [1, 1, 2, 2, 2, 3, 3, 3, 3, 3],
  ];
  const cluster = await start(sim, { nodes: 7, puppets: 1, nonvoters: ['n8'] });
  const [past] = cluster.puppets;
  await Promise.all(
    cluster.nodes.map((node, at) => past.append(node, { term: 7, terms: logs[at] })),
  );

  const leader = await cluster.elect(cluster.nodes[0]);
  leader.propose('new');
  await sim.sleep(1);
  await cluster.replicated(leader);
  for (const node of cluster.nodes) {
    expect(node.terms, `the terms in ${node.id}'s log`).toMatch(/^1 1 1 4 4 5 5 6 6 6( 8)+$/);
  }
});

simulated('a leader backs off a term at a time', async (sim) => {
  const cluster = await start(sim, { nodes: 2, puppets: 1 });
  const [n1, n2] = cluster.nodes;
  const [past] = cluster.puppets;
  await past.append(n2, { term: 4, terms: [...repeat(30, 2), ...repeat(30, 3), ...repeat(30, 4)] });
  await past.append(n1, { term: 5, terms: repeat(120, 5) });

  const sent = cluster.wire.record(AppendEntries);
  await cluster.elect(n1);
  await cluster.replicated(n1);
  const tried = new Set(
    sent.filter(({ to }) => to === 'n2').map(({ request }) => request.prevLogIndex),
  );
  check(
    tried.size <= 8,
    `n2's log conflicts in three terms, and the leader tried ${tried.size} places. Use the conflict to skip a whole term.`,
  );
});

for (const [what, conflict, expected] of [
  ['that it shares, it goes on after its own last entry of it', { term: 2, index: 2 }, 4],
  ['that it lacks, it goes on from where that term began', { term: 3, index: 4 }, 3],
]) {
  simulated(`told of a term ${what}`, async (sim) => {
    const { cluster, n1, n3 } = await alone(sim, [2, 2, 2, 4, 4, 4]);
    const term = await cluster.electByPuppets(n1);
    await (await n3.next(AppendEntries)).answer({ term, success: false, conflict });
    const { request } = await n3.next(
      AppendEntries,
      ({ prevLogIndex }) => prevLogIndex < 7,
      'n3 refused, and n1 did not try an earlier index.',
    );
    check(
      request.prevLogIndex === expected,
      `n1's log is 1 2 2 2 4 4 4, and n3 reported term ${conflict.term} from index ${conflict.index}. ` +
        `\`next\` should be ${expected + 1}, and is ${request.prevLogIndex + 1}.`,
    );
  });
}

simulated('a yes proves only what its request carried', async (sim) => {
  const { cluster, n1, n2 } = await alone(sim);
  await cluster.electByPuppets(n1);
  n1.propose('a');
  n1.propose('b');
  await sim.sleep(10);
  await n2.acknowledge(1);
  const { lastIndex } = n1.status;
  await n2.next(
    AppendEntries,
    (request) => request.entries.length > 0 && endOf(request) === lastIndex,
    "n2 said yes to an old heartbeat, and was never sent the later entries. Take `match` from the request, not from the leader's log as it is now.",
  );
});

simulated('a yes to a batch moves `next` past it', async (sim) => {
  const { cluster, n1, n3 } = await alone(sim, repeat(4, 2));
  const term = await cluster.electByPuppets(n1);
  await (await n3.next(AppendEntries)).answer({ term, success: false, conflict: { index: 2 } });
  const batch = await n3.next(
    AppendEntries,
    ({ prevLogIndex, entries }) => prevLogIndex === 1 && entries.length > 0,
  );
  n3.received(AppendEntries).length = 0;
  await batch.answer({ term, success: true });
  check(
    n3.received(AppendEntries).every(({ request }) => request.entries.length === 0),
    'n3 said yes to the whole log, and n1 sent it again. `match` is where the request ended, and `next` is beyond that.',
  );
});

simulated('a yes does not pull `next` back over the batches in flight', async (sim) => {
  const { cluster, n1, n2 } = await alone(sim);
  await cluster.electByPuppets(n1);
  await n2.acknowledge(1);
  const first = n1.status.lastIndex + 1;
  for (const word of 'abc') n1.propose(word);
  await sim.sleep(10);
  const { request, answer } = await n2.next(AppendEntries, (sent) => endOf(sent) === first);
  n2.received(AppendEntries).length = 0;
  await answer({ term: request.term, success: true });
  await sim.sleep(100);
  check(
    n2.received(AppendEntries).every(({ request }) => request.prevLogIndex === first + 2),
    `Entries up to ${first + 2} are on their way to n2. Its yes to entry ${first} moved \`next\` back to them. A yes must not lower \`next\`.`,
  );
});

simulated('a late refusal does not raise `next`', async (sim) => {
  const { cluster, n1, n3 } = await alone(sim, repeat(6, 2));
  const term = await cluster.electByPuppets(n1);
  const [early, later] = [await n3.next(AppendEntries), await n3.next(AppendEntries)];
  await later.answer({ term, success: false, conflict: { index: 3 } });
  await early.answer({ term, success: false, conflict: { index: 6 } });
  n3.received(AppendEntries).length = 0;
  const { request } = await n3.next(AppendEntries);
  check(
    request.prevLogIndex === 2,
    'n1 had backed off to index 3, and a late refusal moved `next` forward again.',
  );
});

simulated(
  'logs agree again after lost, repeated and reordered messages',
  async (sim) => {
    const cluster = await start(sim, { nodes: 5, settings: { ...PLAIN, maxBatchEntries: 4 } });
    const faults = storm(cluster, ['network', 'pause'], 3000);
    await meanwhile(cluster, faults, (leader, count) => leader.propose(`w${count}`));

    const leader = await cluster.leader();
    leader.propose('last');
    await sim.sleep(1);
    await cluster.replicated(leader);
  },
  { seeds: 5 },
);
