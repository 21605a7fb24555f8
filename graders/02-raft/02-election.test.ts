import { expect, test } from 'vitest';
import { AppendEntries, hasMajority, RequestVote } from '../../starter/02-raft/index.ts';
import { check, simulated } from '../harness/index.ts';
import { Cluster, MANUAL, member, PLAIN, storm } from './fixtures/index.ts';

const start = (sim, options) =>
  Cluster.start(sim, { durable: false, ...options, settings: { ...PLAIN, ...options.settings } });

/** n1 is the learner's, and the test plays the others. */
async function alone(sim, { puppets = 2, settings = MANUAL } = {}) {
  const cluster = await start(sim, { nodes: 1, puppets, settings });
  const [n2, n3, n4] = cluster.puppets;
  return { cluster, n1: cluster.nodes[0], n2, n3, n4 };
}

test('a majority is more than half of the voters', () => {
  const members = [...'abcd'].map((id) => member(id));
  const agree = (ids, among = members) =>
    hasMajority({ index: 1, members: among }, (id) => ids.includes(id));
  expect(agree('ab', members.slice(0, 3)), 'two of three are a majority').toBe(true);
  expect(agree('abc'), 'three of four are a majority').toBe(true);
  expect(agree('ab'), 'two of four are only half, and so are the other two').toBe(false);

  const mixed = [...members.slice(0, 3), member('x', false), member('y', false)];
  expect(agree('axy', mixed), 'non-voters do not help to make a majority').toBe(false);
  expect(agree('ab', mixed), 'non-voters do not make a majority harder').toBe(true);
});

simulated('a cluster of one elects itself', async (sim) => {
  const cluster = await start(sim, { nodes: 1 });
  const [n1] = cluster.nodes;
  await cluster.eventually(
    () => n1.leads,
    "n1's own vote is a majority of one, yet it does not lead.",
  );
});

simulated('a server grants one vote a term', async (sim) => {
  const { n1, n2, n3 } = await alone(sim);
  const first = await n2.askForVote(n1, 2);
  check(first.granted, 'n1 refused the first candidate of term 2, whose log equals its own.');
  check(
    first.term === 2,
    `n1 should enter term 2 and say so. It answered with term ${first.term}.`,
  );
  check(!(await n3.askForVote(n1, 2)).granted, 'n1 voted for both n2 and n3 in term 2.');
  check(
    (await n2.askForVote(n1, 2)).granted,
    'n2 asked again, as it would if the reply was lost. n1 should repeat its yes.',
  );
  check(
    (await n3.askForVote(n1, 3)).granted,
    'n1 refused n3 in term 3. A new term brings a new vote, so forget the old one.',
  );
});

simulated('a candidate with a staler log gets no vote, but its term counts', async (sim) => {
  const { n1, n2, n3 } = await alone(sim);
  const reply = await n2.askForVote(n1, 5, [0, 0]);
  check(!reply.granted, 'n1 voted for a candidate whose log is staler than its own.');
  check(reply.term === 5, `A later term counts even in a refused request. n1 is in ${reply.term}.`);
  check((await n3.askForVote(n1, 5)).granted, "A refusal is not a vote, but it used up n1's.");
});

simulated('requests from an earlier term are refused', async (sim) => {
  const { n1, n2, n3 } = await alone(sim);
  await n2.append(n1, { term: 5 });
  const vote = await n3.askForVote(n1, 4);
  check(!vote.granted, 'n1 is in term 5, and granted a vote for term 4.');
  check(vote.term === 5, `A refusal must tell the candidate of term 5. It said ${vote.term}.`);
  const append = await n3.append(n1, { term: 4 });
  check(
    !append.success && n1.status.leader?.id === 'n2',
    'n1 is in term 5, and followed a leader of term 4.',
  );
});

simulated('each election timeout is drawn afresh from 150 to 300 ms', async (sim) => {
  const { cluster, n1 } = await alone(sim, { settings: {} });
  const times = [];
  for (let term = 2; term < 22; term++) {
    const why = 'n1 hears nothing, so it should start a new election each time its timer runs out.';
    await cluster.eventually(() => n1.status.term >= term, why);
    times.push(sim.now);
  }
  const waits = times.slice(1).map((time, at) => Math.round(time - times[at]));
  check(
    waits.every((wait) => wait >= 150 && wait <= 300),
    `n1 must wait 150 to 300 ms between elections. It waited ${waits.join(', ')}.`,
  );
  check(
    Math.max(...waits) - Math.min(...waits) > 30,
    `n1 waited ${waits.join(', ')} ms. With no fresh randomness, candidates that tie once tie forever.`,
  );
});

simulated('a refused request does not put off the election', async (sim) => {
  const { n1, n2, n3 } = await alone(sim, { settings: {} });
  await n2.append(n1, { term: 2 });
  for (const end = sim.now + 400; sim.now < end; await sim.sleep(30)) {
    await n2.askForVote(n1, n1.status.term + 1, [0, 0]);
    await n3.append(n1, { term: 1 });
  }
  check(
    n2.received(RequestVote).length > 0,
    'n1 heard only from a candidate with a stale log and a leader of an old term, and refused both. ' +
      'After 400 ms it has not campaigned: a refusal must not reset the election timer.',
  );
});

for (const [what, contact] of [
  ['a granted vote', (n1, n2, round) => n2.askForVote(n1, round + 2)],
  ['a heartbeat', (n1, n2) => n2.append(n1, { term: 2 })],
]) {
  simulated(`${what} puts off the election`, async (sim) => {
    const { n1, n2 } = await alone(sim, { settings: {} });
    for (let round = 0; round < 10; round++) {
      await contact(n1, n2, round);
      await sim.sleep(80);
      check(
        n2.received(RequestVote).length === 0,
        `n1 campaigned less than 150 ms after ${what}. Cancel the old timer and set a new one.`,
      );
    }
  });
}

simulated('a candidate asks with its new term and the end of its log', async (sim) => {
  const { n1, n2, n3 } = await alone(sim);
  await n1.campaign();
  for (const puppet of [n2, n3]) {
    const { request } = await puppet.next(RequestVote);
    expect(request, `the request that ${puppet.id} received`).toEqual({
      term: 2,
      candidate: 'n1',
      lastLogIndex: 1,
      lastLogTerm: 1,
    });
  }
  check(
    !(await n2.askForVote(n1, 2)).granted,
    'n1 is a candidate in term 2, so its vote is its own. It gave it to n2.',
  );
});

simulated('a candidate leads once a majority has said yes, and not before', async (sim) => {
  const { cluster, n1, n2, n3, n4 } = await alone(sim, { puppets: 4 });
  await n1.campaign();
  await n2.voteIn(2);
  cluster.check(!n1.leads, 'n1 leads with two votes of five.');
  await (await n3.next(RequestVote)).answer({ term: 2, granted: false });
  cluster.check(!n1.leads, 'n1 counted a refusal as a vote.');
  await n4.voteIn(2);
  cluster.check(
    n1.leads,
    'n1 has three votes of five, its own included. It need not wait for more.',
  );
});

simulated('a vote from an earlier election is not counted', async (sim) => {
  const { cluster, n1, n2 } = await alone(sim);
  await n1.campaign();
  const late = await n2.next(RequestVote);
  await n1.campaign();
  await late.answer({ term: 2, granted: true });
  cluster.check(
    !n1.leads,
    'n1 leads term 3 on a late vote from term 2. n2 may have voted for another in term 3.',
  );
});

simulated('each election starts with an empty tally', async (sim) => {
  const { cluster, n1, n2, n3 } = await alone(sim, { puppets: 4 });
  await n1.campaign();
  await n2.voteIn(2);
  await n1.campaign();
  await n3.voteIn(3);
  cluster.check(!n1.leads, "n1 added n2's vote in term 2 to n3's in term 3. Clear the tally.");
});

simulated('a candidate gives way to the leader of its term, and keeps its vote', async (sim) => {
  const { cluster, n1, n2, n3 } = await alone(sim);
  await n1.campaign();
  const late = await n3.next(RequestVote);
  await n2.append(n1, { term: 2 });
  const { role, leader } = n1.status;
  cluster.check(
    role === 'follower' && leader?.id === 'n2',
    'n2 won term 2, so n1 should follow it.',
  );
  cluster.check(
    !(await n3.askForVote(n1, 2)).granted,
    'n1 voted for itself in term 2, became a follower, and voted again in term 2.',
  );
  await late.answer({ term: 2, granted: true });
  cluster.check(!n1.leads, 'n1 is no longer a candidate, and still counted a vote.');
});

simulated('a later term in a reply ends a campaign', async (sim) => {
  const { cluster, n1, n2 } = await alone(sim);
  await n1.campaign();
  await (await n2.next(RequestVote)).answer({ term: 7, granted: false });
  const { role, term } = n1.status;
  cluster.check(
    role === 'follower' && term === 7,
    'A reply told n1 of term 7, so it should be a follower in term 7.',
  );
});

simulated('a deposed leader follows, and campaigns again if it hears nothing', async (sim) => {
  const { cluster, n1, n2 } = await alone(sim, { settings: {} });
  const term = await cluster.electByPuppets(n1);
  await cluster.throughout(
    400,
    () => n1.leads,
    'A leader must not time out and campaign against itself.',
  );
  await (await n2.next(AppendEntries)).answer({ term: term + 1, success: false });
  cluster.check(
    n1.status.role === 'follower',
    'A reply told n1 of a later term, so it should step down.',
  );
  await cluster.eventually(
    () => n1.status.role === 'candidate',
    'n1 stepped down and never campaigned again. A leader that steps down needs its timer back.',
    400,
  );
});

for (const nodes of [3, 5]) {
  simulated(`${nodes} servers elect a leader, and keep it`, async (sim) => {
    const cluster = await start(sim, { nodes });
    const leader = await cluster.leader();
    const { term } = leader.status;
    await cluster.throughout(
      2000,
      () => cluster.nodes.every(({ status }) => status.term === term),
      `${leader.id} leads term ${term} on a healthy network, and yet another election began.`,
    );
  });
}

simulated('only the side with a majority elects a leader', async (sim) => {
  const cluster = await start(sim, { nodes: 5 });
  const old = await cluster.leader();
  const [second] = cluster.except(old);
  cluster.isolate(old, second);
  const next = await cluster.leader(cluster.except(old, second));
  cluster.check(next.status.term > old.status.term, 'A new leader needs a new term.');

  cluster.heal();
  await cluster.leader();
});

simulated(
  'no term has two leaders, whatever the network does',
  async (sim) => {
    const cluster = await start(sim, { nodes: sim.random.pick([3, 4, 5]) });
    await storm(cluster, ['network', 'pause', 'clock'], 3000);
    await cluster.leader();
  },
  { seeds: 5 },
);
