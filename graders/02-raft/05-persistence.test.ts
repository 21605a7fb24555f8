import { expect } from 'vitest';
import { AppendEntries, RequestVote } from '../../starter/02-raft/index.ts';
import { check, simulated } from '../harness/index.ts';
import { Cluster, MANUAL, PLAIN, storm, writeThrough } from './fixtures/index.ts';

// From here on, every message is compared with its sender's disk: see fixtures/durability.ts.

const start = (sim, options) =>
  Cluster.start(sim, { settings: { ...PLAIN, ...MANUAL }, ...options });

async function alone(sim) {
  const cluster = await start(sim, { nodes: 1, puppets: 2 });
  const [n2, n3] = cluster.puppets;
  const [n1] = cluster.nodes;
  const restart = async () => {
    await n1.restart();
    // The puppets learn that their connections are gone.
    await sim.sleep(10);
  };
  return { cluster, n1, n2, n3, restart };
}

simulated('a vote survives a crash', async (sim) => {
  const { n1, n2, n3, restart } = await alone(sim);
  await n2.askForVote(n1, 2);
  await restart();
  check(n1.status.term === 2, `n1 was in term 2, and restarted in term ${n1.status.term}.`);
  check(
    !(await n3.askForVote(n1, 2)).granted,
    'n1 voted for n2 in term 2, restarted, and voted for n3 in term 2.',
  );
  check(
    (await n2.askForVote(n1, 2)).granted,
    'n1 restarted, and no longer knows that its vote went to n2.',
  );
});

simulated('a term survives a crash, even with no vote in it', async (sim) => {
  const { n1, n2, n3, restart } = await alone(sim);
  await n2.askForVote(n1, 2);
  await n2.append(n1, { term: 5 });
  await restart();
  check(n1.status.term === 5, `n1 was in term 5, and restarted in term ${n1.status.term}.`);
  check(
    (await n3.askForVote(n1, 5)).granted,
    "n1's vote from term 2 came back as its vote in term 5.",
  );
});

simulated("a candidate's own vote is on disk before it asks for others", async (sim) => {
  const { n1, n2, restart } = await alone(sim);
  n1.host.disk.slow(50);
  await n1.campaign();
  await n2.next(RequestVote);
  await restart();
  check(
    !(await n2.askForVote(n1, 2)).granted,
    'n1 voted for itself in term 2, restarted, and voted for n2 in term 2.',
  );
});

simulated('a candidate that is overtaken during its sync asks for nothing new', async (sim) => {
  const { n1, n2, n3 } = await alone(sim);
  n1.host.disk.slow(50);
  await n1.campaign();
  await n3.append(n1, { term: 5 });
  await sim.sleep(100);
  check(
    n2.received(RequestVote).every(({ request }) => request.term === 2),
    'n1 campaigned in term 2, and asked for votes in term 5.',
  );
});

simulated('acknowledged entries survive a crash', async (sim) => {
  const { n1, n2, restart } = await alone(sim);
  await n2.append(n1, { term: 2, terms: [2, 2] });
  await n2.append(n1, { term: 2, after: [3, 2], terms: [2] });
  await restart();
  expect(n1.terms, "the terms in n1's log after a restart").toBe('1 2 2 2');
  expect(n1.words, 'what is on disk need not be committed, so none of it is applied yet').toEqual(
    [],
  );
});

simulated('a repeated request waits for the disk too', async (sim) => {
  const { cluster, n1, n2 } = await alone(sim);
  n1.host.disk.slow(100);
  const request = n2.appendRequest({ term: 2, terms: [2] });
  n2.begin(n1, AppendEntries, request);
  await sim.sleep(20);
  await cluster.succeed(n2.begin(n1, AppendEntries, request), 'A repeated request');
});

simulated('a delayed request removes nothing from the disk', async (sim) => {
  const { n1, n2, restart } = await alone(sim);
  await n2.append(n1, { term: 2, terms: [2, 2, 2] });
  await n2.append(n1, { term: 2, terms: [2] });
  await n2.append(n1, { term: 2 });
  await restart();
  check(
    n1.terms === '1 2 2 2',
    `n1 acknowledged entries up to 4, saw two older requests, and restarted with "${n1.terms}". Save only what the merge added.`,
  );
});

simulated('truncated entries stay gone', async (sim) => {
  const { n1, n2, n3, restart } = await alone(sim);
  const checkAfterRestart = async (terms) => {
    await restart();
    check(
      n1.terms === terms,
      `n1's log was "${terms}", and after a restart it is "${n1.terms}". Delete the entries that were truncated.`,
    );
  };
  await n2.append(n1, { term: 2, terms: [2, 2, 2, 2, 2] });
  await n3.append(n1, { term: 3, terms: [3, 3, 3] });
  await checkAfterRestart('1 3 3 3');
  await n2.append(n1, { term: 4, terms: [4] });
  await n2.append(n1, { term: 4, after: [2, 4], terms: [4] });
  await checkAfterRestart('1 4 4');
});

simulated('a leader counts its own copy only once it is on disk', async (sim) => {
  const cluster = await start(sim, { nodes: 3 });
  const [n1, , n3] = cluster.nodes;
  await cluster.elect(n1);
  await n1.write('a');
  n3.crash();
  n1.host.disk.slow(100);
  n1.propose('b');
  await sim.sleep(50);
  await cluster.succeed(n1.propose('c'), "Once the leader's slow disk has synced, a write");
});

simulated('a leader sends an entry without waiting for its own disk', async (sim) => {
  const cluster = await start(sim, { nodes: 3 });
  const leader = await cluster.elect(cluster.nodes[0]);
  await leader.write('a');
  await sim.sleep(20);
  leader.host.disk.slow(1000);
  const what =
    "Both followers are quick and make a majority, so without the leader's slow disk a write";
  await cluster.succeed(leader.propose('b'), what, 100);
});

simulated('a server whose disk fails acknowledges nothing', async (sim) => {
  const { cluster, n1, n2 } = await alone(sim);
  n1.host.disk.fail();
  const append = n2.begin(n1, AppendEntries, n2.appendRequest({ term: 2, terms: [2] }));
  await cluster.throughout(
    500,
    () => !append.value?.success,
    'n1 could not write an entry, and said yes to it.',
  );
});

simulated('acknowledged writes survive a crash of every server', async (sim) => {
  const cluster = await start(sim, { nodes: 3, settings: PLAIN });
  await (await cluster.leader()).write('a', 'b', 'c');
  await Promise.all(cluster.nodes.map((node) => node.restart()));
  await cluster.applied(['a', 'b', 'c']);
});

simulated(
  'no acknowledged write is lost through crashes and bad disks',
  async (sim) => {
    const cluster = await start(sim, { nodes: sim.random.pick([3, 5]), settings: PLAIN });
    await writeThrough(cluster, storm(cluster, ['crash', 'crash', 'disk', 'network'], 3000));
  },
  { seeds: 6 },
);
