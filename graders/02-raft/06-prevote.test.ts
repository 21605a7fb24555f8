import { expect } from 'vitest';
import { LeadershipLost, PreVote, RequestVote } from '../../starter/02-raft/index.ts';
import { check, simulated } from '../harness/index.ts';
import { Cluster, MANUAL, storm, writeThrough } from './fixtures/index.ts';

async function alone(sim, { puppets = 2, settings = {} } = {}) {
  const cluster = await Cluster.start(sim, { nodes: 1, puppets, settings });
  const [n2, n3, n4] = cluster.puppets;
  return { cluster, n1: cluster.nodes[0], n2, n3, n4 };
}

const yes = { term: 1, granted: true };

simulated('a server asks about the next term without entering it, and asks again', async (sim) => {
  const { cluster, n1, n2 } = await alone(sim);
  const { request } = await n2.next(PreVote);
  expect(request, 'a pre-vote from a server in term 1').toEqual({
    term: 2,
    candidate: 'n1',
    lastLogIndex: 1,
    lastLogTerm: 1,
  });
  await n2.next(
    PreVote,
    undefined,
    "Nobody answered n1's pre-vote, and it never asked again. Reset the timer.",
  );
  const { role, term } = n1.status;
  cluster.check(
    role === 'pre-candidate' && term === 1,
    'With no answers, n1 should be a pre-candidate still in term 1.',
  );
});

simulated('a majority of pre-votes starts an election, and does not win it', async (sim) => {
  const { cluster, n1, n2, n3, n4 } = await alone(sim, { puppets: 4 });
  await (await n2.next(PreVote)).answer(yes);
  await (await n3.next(PreVote)).answer({ term: 1, granted: false });
  cluster.check(
    n1.status.term === 1,
    'n1 has two pre-votes of five and one refusal, and began an election.',
  );
  await (await n4.next(PreVote)).answer(yes);
  cluster.check(
    n1.status.term === 2,
    'n1 has three pre-votes of five, its own included, so it should campaign.',
  );
  await n3.voteIn(2);
  cluster.check(!n1.leads, 'n1 has two real votes of five. A pre-vote is not a vote.');
});

simulated('each round of pre-votes starts with an empty tally', async (sim) => {
  const { cluster, n1, n2, n3 } = await alone(sim, { puppets: 4 });
  await (await n2.next(PreVote)).answer(yes);
  await n3.next(PreVote);
  await (await n3.next(PreVote)).answer(yes);
  cluster.check(
    n1.status.term === 1,
    'n1 added a pre-vote from one round to a pre-vote from the next.',
  );
});

simulated('a late pre-vote is not counted once a leader has been heard', async (sim) => {
  const { cluster, n1, n2, n3 } = await alone(sim);
  await n3.append(n1, { term: 2 });
  const late = await n2.next(PreVote);
  await n3.append(n1, { term: 2 });
  await late.answer({ term: 2, granted: true });
  cluster.check(
    n1.status.term === 2,
    'n1 heard from its leader again, and then a late pre-vote made it campaign.',
  );
});

simulated('a late pre-vote is not counted for another term', async (sim) => {
  const { cluster, n1, n2, n3 } = await alone(sim);
  const late = await n2.next(PreVote);
  await n3.append(n1, { term: 4 });
  await n3.next(PreVote, ({ term }) => term === 5);
  await late.answer(yes);
  cluster.check(n1.status.term === 4, 'n1 is asking about term 5, and counted a yes about term 2.');
});

simulated('a refusal can bring news of a later term', async (sim) => {
  const { cluster, n1, n2 } = await alone(sim);
  await (await n2.next(PreVote)).answer({ term: 7, granted: false });
  cluster.check(
    n1.status.term === 7,
    'n2 refused because it is in term 7. Unless n1 catches up, it will ask about term 2 forever.',
  );
});

simulated('granting a pre-vote changes neither term nor vote', async (sim) => {
  const { cluster, n1, n2, n3 } = await alone(sim, { settings: MANUAL });
  const reply = await n2.askForPreVote(n1, 2);
  check(
    reply.granted,
    'n1 has no leader, and refused a pre-vote for a later term and an equal log.',
  );
  cluster.check(
    n1.status.term === 1,
    "A pre-vote raised n1's term, which is the very harm that it exists to prevent.",
  );
  check(
    reply.term === 1,
    `A reply carries the term of the server that answers, 1. It said ${reply.term}.`,
  );
  check(
    (await n3.askForPreVote(n1, 2)).granted,
    'A pre-vote promises nothing, so n1 may grant any number.',
  );
  check((await n3.askForVote(n1, 1)).granted, "A pre-vote for n2 used up n1's real vote.");
  check(
    (await n2.askForPreVote(n1, 2)).granted,
    "n1's vote in term 1 has no bearing on a pre-vote for term 2.",
  );
});

simulated('granting a pre-vote does not put off the election', async (sim) => {
  const { n1, n2 } = await alone(sim);
  for (const end = sim.now + 400; sim.now < end; await sim.sleep(50)) await n2.askForPreVote(n1, 2);
  check(
    n2.received(PreVote).length > 0,
    'n1 has had no leader for 400 ms, and has not tried to lead. A pre-vote must not reset its timer.',
  );
});

simulated('a pre-vote needs a later term and a log at least as fresh', async (sim) => {
  const { n1, n2, n3 } = await alone(sim, { settings: MANUAL });
  await n3.askForVote(n1, 4, [0, 0]);
  check(!(await n2.askForPreVote(n1, 5, [0, 0])).granted, 'n1 granted a pre-vote to a staler log.');
  check(
    !(await n2.askForPreVote(n1, 4)).granted,
    'n1 is in term 4, and granted a pre-vote for term 4.',
  );
});

simulated('a follower refuses pre-votes for 150 ms after it hears from its leader', async (sim) => {
  const { n1, n2, n3 } = await alone(sim);
  await n3.askForPreVote(n1, 1);
  await n2.append(n1, { term: 2 });
  await sim.sleep(100);
  check(
    !(await n3.askForPreVote(n1, 3)).granted,
    'n1 heard from its leader about 110 ms ago, and granted a pre-vote against it.',
  );
  await sim.sleep(50);
  await n2.append(n1, { term: 1 });
  check(
    (await n3.askForPreVote(n1, 3)).granted,
    'n1 has heard from no current leader for over 150 ms, and still refuses a pre-vote.',
  );
});

simulated('a leader refuses pre-votes', async (sim) => {
  const { cluster, n1, n2 } = await alone(sim, { settings: MANUAL });
  await cluster.electByPuppets(n1);
  check(
    !(await n2.askForPreVote(n1, 3, [9, 2])).granted,
    'n1 leads, and granted a pre-vote against itself.',
  );
});

for (const nodes of [1, 3]) {
  simulated(
    `a cluster of ${nodes} elects a leader by way of a pre-vote, and keeps it`,
    async (sim) => {
      const cluster = await Cluster.start(sim, { nodes });
      const leader = await cluster.leader();
      await cluster.throughout(1000, () => leader.leads, `${leader.id} gave up a healthy cluster.`);
    },
  );
}

simulated('a follower that cannot hear the leader does not depose it', async (sim) => {
  const cluster = await Cluster.start(sim, { nodes: 3 });
  const leader = await cluster.leader();
  await cluster.replicated(leader);
  const [deaf] = cluster.except(leader);
  const votes = cluster.wire.record(RequestVote);
  const undisturbed = () => leader.leads && votes.length === 0;

  sim.network.partition([leader.host], [deaf.host]);
  await cluster.throughout(
    1500,
    undisturbed,
    `${leader.id} and one follower are a working majority, and should be left in peace.`,
  );
  cluster.heal();
  await cluster.throughout(500, undisturbed, `${deaf.id} came back and disturbed the leader.`);
});

simulated(
  'a leader that hears from no majority steps down, and keeps its term and vote',
  async (sim) => {
    const { cluster, n1, n2 } = await alone(sim);
    const term = await cluster.electByPuppets(n1);
    const write = n1.propose('a');
    await cluster.throughout(
      230,
      () => n1.leads,
      'n1 stepped down before its followers had had 300 ms to answer.',
    );
    await cluster.eventually(
      () => !n1.leads,
      'No follower has answered n1 for over 300 ms, and it still leads.',
      200,
    );
    await cluster.refuse(write, LeadershipLost, 'A write to a leader that steps down');
    cluster.check(n1.status.term === term, 'Stepping down does not begin a new term.');
    check(
      !(await n2.askForVote(n1, term, [9, term])).granted,
      `n1 won term ${term}, stepped down, and voted for n2 in that same term.`,
    );
    await n2.next(
      PreVote,
      undefined,
      'n1 stepped down and never tried to lead again. It needs its timer back.',
    );
  },
);

simulated('a leader that can send but not receive is replaced', async (sim) => {
  const cluster = await Cluster.start(sim, { nodes: 5 });
  const old = await cluster.leader();
  const [friend, ...rest] = cluster.except(old);
  for (const node of rest) sim.network.cut(node.host, old.host);
  await cluster.eventually(
    () => !old.leads,
    `${old.id} hears only from ${friend.id}, so it can commit nothing. Its heartbeats stop anyone else from leading.`,
  );
  await (await cluster.leader(cluster.except(old))).write('a');
});

simulated(
  'the cluster recovers from any faults, and loses no acknowledged write',
  async (sim) => {
    const cluster = await Cluster.start(sim, { nodes: sim.random.pick([3, 4, 5]) });
    await writeThrough(
      cluster,
      storm(cluster, ['network', 'network', 'crash', 'pause', 'clock'], 3000),
    );
  },
  { seeds: 5 },
);
