import { expect } from 'vitest';
import { ExpectedError } from '#kit';
import {
  AppendEntries,
  Busy,
  NotLeader,
  PreVote,
  TimedOut,
  TimeoutNow,
  votersOf,
} from '../../starter/02-raft/index.ts';
import { simulated } from '../harness/index.ts';
import { Cluster, MANUAL, storm, writeThrough } from './fixtures/index.ts';

const add = (leader, { id, address }) =>
  leader.begin(`addVoter("${id}")`, (raft) => raft.addVoter(id, address));
const remove = (leader, { id }) =>
  leader.begin(`removeServer("${id}")`, (raft) => raft.removeServer(id));
const demote = (leader, { id, address }) =>
  leader.begin(`addNonvoter("${id}")`, (raft) => raft.addNonvoter(id, address));
const transfer = (leader, { id }) =>
  leader.begin(`transferLeadership("${id}")`, (raft) => raft.transferLeadership(id));

const voters = (node) => votersOf(node.status.configuration);
const changesIn = (node) =>
  node.entries.filter(({ kind, index }) => kind === 'configuration' && index > 1);

/** A cluster in which n1 leads and every server has applied one write. */
async function running(sim, options) {
  const cluster = await Cluster.start(sim, { nodes: 3, ...options });
  const [n1, n2, n3] = cluster.nodes;
  await cluster.elect(n1);
  await n1.write('a');
  await cluster.applied(['a']);
  return { cluster, n1, n2, n3 };
}

simulated('a removed follower no longer counts', async (sim) => {
  const { cluster, n1, n2, n3 } = await running(sim, { nodes: 4 });
  const index = await cluster.succeed(remove(n1, n3), 'Removing a follower');
  expect(index, "a change resolves with its entry's index").toBe(n1.status.configuration.index);
  cluster.check(
    n1.status.commitIndex >= index,
    'A change must not resolve before it is committed.',
  );
  expect(voters(n1), 'the voters after n3 is removed').toEqual(['n1', 'n2', 'n4']);
  n2.crash();
  n3.crash();
  await cluster.succeed(n1.propose('b'), 'With two of the three remaining voters, a write');
});

simulated('only the leader changes the members', async (sim) => {
  const { cluster, n2, n3 } = await running(sim);
  await cluster.refuse(remove(n2, n3), NotLeader, 'A change asked of a follower');
});

simulated('a second change is refused until the first is committed', async (sim) => {
  const { cluster, n1, n2, n3 } = await running(sim, { settings: MANUAL });
  const release = cluster.wire.hold(({ from }) => from === 'n1');
  const first = remove(n1, n3);
  const second = remove(n1, n2);
  await sim.sleep(100);
  cluster.check(
    changesIn(n1).length < 2,
    'n1 made two membership changes at once. It is now a majority by itself, and n2 and n3 are still a majority of the old members.',
  );
  await cluster.refuse(second, Busy, 'A second change');
  release();
  await cluster.succeed(first, 'The first change');
  await cluster.succeed(remove(n1, n2), 'Once the first is committed, a second change');
});

simulated('a new leader changes nothing until it has committed in its own term', async (sim) => {
  const { cluster, n1, n2, n3 } = await running(sim, { settings: MANUAL });
  const release = cluster.wire.hold(({ method }) => method === AppendEntries.name);
  await cluster.elect(n2);
  const first = remove(n2, n3);
  const second = demote(n2, n1);
  await sim.sleep(100);
  cluster.check(
    changesIn(n2).length === 0,
    "n2 changed the members before it had committed an entry of its own term. An earlier leader's change may still be on other servers.",
  );
  release();
  await cluster.succeed(first, 'Once the no-op is committed, the change that was waiting');
  await cluster.refuse(second, Busy, 'Two changes waited for the same no-op, so the second');
});

simulated('a new server gets its vote only after it has caught up', async (sim) => {
  const settings = { snapshotInterval: 5, trailingEntries: 0 };
  const { cluster, n1 } = await running(sim, { settings });
  await n1.write(...'bcdefg');
  const n4 = await cluster.startNewcomer();
  const restore = cluster.silence(n4);
  const adding = add(n1, n4);
  await cluster.throughout(
    500,
    () => !voters(n1).includes('n4'),
    'n4 has received nothing, and is already a voter. Add it as a non-voter, and wait for it to catch up.',
  );
  restore();
  await cluster.succeed(adding, 'Adding a server');
  expect(voters(n1), 'the voters after n4 is added').toEqual(['n1', 'n2', 'n3', 'n4']);
  await cluster.applied([...'abcdefg']);
});

simulated('a new server that holds only part of the log has not caught up', async (sim) => {
  const { cluster, n1 } = await running(sim, { settings: { maxBatchEntries: 1 } });
  const n4 = await cluster.startNewcomer();
  cluster.wire.drop(
    ({ to, request }) => to === 'n4' && request.entries?.some(({ index }) => index > 3),
  );
  add(n1, n4);
  await cluster.throughout(
    500,
    () => !voters(n1).includes('n4'),
    'n4 lacks the entry that added it, and is already a voter.',
  );
});

simulated('a new server may be removed while it catches up', async (sim) => {
  const { cluster, n1 } = await running(sim, { settings: { catchUpTimeout: 1000 } });
  const n4 = { id: 'n4', address: 'nowhere:8300' };
  const adding = n1.begin('addVoter("n4")', (raft) =>
    raft.addVoter(n4.id, n4.address).catch((error) => error),
  );
  await sim.sleep(100);
  await cluster.succeed(remove(n1, n4), 'Removing a non-voter');
  const error = await cluster.succeed(adding, 'The call of addVoter');
  cluster.check(
    error instanceof ExpectedError,
    `n4 was removed while addVoter waited for it, so it is no follower any more. That should end in TimedOut, and gave: ${error}`,
  );
});

simulated('a new server that never catches up does no harm', async (sim) => {
  const { cluster, n1 } = await running(sim, { nodes: 1, settings: { catchUpTimeout: 1000 } });
  const adding = add(n1, { id: 'n2', address: 'nowhere:8300' });
  await cluster.throughout(900, () => !adding.settled, 'n1 gave up on n2 before `catchUpTimeout`.');
  await cluster.refuse(adding, TimedOut, 'Adding a server that does not answer');
  await cluster.succeed(n1.propose('b'), 'A write after the failed addition');
});

simulated('adding a server that is already a voter never takes its vote', async (sim) => {
  const { cluster, n1, n2 } = await running(sim);
  const adding = add(n1, n2);
  await cluster.throughout(
    200,
    () => voters(n1).includes('n2'),
    'n2 was a voter, and addVoter made it a non-voter on the way.',
  );
  await cluster.succeed(adding, 'Adding a voter again');
});

simulated('a server that knows it has lost its vote does not campaign', async (sim) => {
  const { cluster, n1, n2, n3 } = await running(sim);
  const index = await cluster.succeed(demote(n1, n3), "Taking away n3's vote");
  await cluster.eventually(
    () => n3.status.commitIndex >= index,
    'A non-voter still receives the log.',
  );
  cluster.isolate(n1, n2);
  await cluster.throughout(
    1000,
    () => n3.status.role === 'follower',
    'n3 knows that the loss of its vote is committed, and campaigned.',
  );
});

simulated('a server that never had a vote does not campaign', async (sim) => {
  const { cluster, n1 } = await running(sim);
  const n4 = await cluster.startNewcomer();
  cluster.isolate(n1, n4);
  demote(n1, n4);
  await cluster.eventually(
    () => n4.status.configuration.index > 1,
    'A non-voter receives the log.',
  );
  await cluster.throughout(
    1000,
    () => n4.status.role === 'follower',
    'The entry that adds n4 is not committed, but n4 had no vote before it either. It campaigned.',
  );
});

simulated(
  'a leader that removes itself leads until that is committed, and then steps down',
  async (sim) => {
    const { cluster, n1, n2, n3 } = await running(sim);
    const release = cluster.wire.hold(({ to }) => to === 'n3');
    const earlier = n1.propose('b');
    const removal = remove(n1, n1);
    await cluster.throughout(
      100,
      () => n1.leads && !removal.settled,
      'The new members are n2 and n3, and n3 has not heard of the change. n1 must lead on, and must not count itself.',
    );
    release();
    await cluster.succeed(earlier, 'A write just before the change');
    await cluster.succeed(removal, 'Removing the leader');
    cluster.check(!n1.leads, "n1's removal is committed, and it still leads.");
    await (await cluster.leader([n2, n3])).write('c');
  },
);

simulated('a leader that gives up its vote steps down too', async (sim) => {
  const { cluster, n1 } = await running(sim);
  await cluster.succeed(demote(n1, n1), "Taking away the leader's vote");
  cluster.check(
    !n1.leads,
    'n1 is still a member but has no vote, and that is committed. It should step down.',
  );
});

simulated('a leader that removes itself does not step down on an earlier commit', async (sim) => {
  const cluster = await Cluster.start(sim, { nodes: 1, puppets: 1, settings: MANUAL });
  const [n1] = cluster.nodes;
  const [n2] = cluster.puppets;
  await cluster.electByPuppets(n1);
  await n2.acknowledge(2);
  n1.propose('a');
  const removal = remove(n1, n1);
  await n2.acknowledge(3);
  cluster.check(
    n1.leads,
    'Entry 3 is committed, but the removal is entry 4. n1 stepped down too soon.',
  );
  await n2.acknowledge(4);
  await cluster.succeed(removal, 'Removing the leader');
});

simulated('a leader whose removal reached nobody can still finish it', async (sim) => {
  const { cluster, n1, n2 } = await running(sim, { nodes: 2 });
  const restore = cluster.silence(n2);
  remove(n1, n1);
  await cluster.eventually(() => !n1.leads, 'n1 hears from nobody, and should step down.');
  restore();
  await cluster.eventually(
    () => n2.leads,
    "n2 needs n1's vote, and cannot have it, since n1 has one more entry. So n1 must campaign, though that entry removes it.",
  );
});

simulated('leadership passes to the chosen voter without an election timeout', async (sim) => {
  const { cluster, n1, n3 } = await running(sim);
  const preVotes = cluster.wire.record(PreVote);
  await cluster.succeed(transfer(n1, n3), 'A transfer to a healthy follower');
  cluster.check(!n1.leads, 'The transfer resolved, and n1 still leads.');
  await cluster.eventually(() => n3.leads, 'n3 should campaign at once, and win.', 100);
  cluster.check(preVotes.length === 0, 'The successor must skip the pre-vote.');
});

simulated('the successor is brought up to date first, and writes wait', async (sim) => {
  const { cluster, n1, n3 } = await running(sim);
  const orders = cluster.wire.record(TimeoutNow);
  const release = cluster.wire.hold(
    ({ to, method }) => to === 'n3' && method === AppendEntries.name,
  );
  await n1.write('b');
  const handing = transfer(n1, n3);
  await sim.sleep(30);
  cluster.check(
    orders.length === 0,
    'n3 lacks an entry, so it would lose. n1 told it to campaign anyway.',
  );
  await cluster.refuse(n1.propose('c'), Busy, 'A write during a transfer');
  release();
  await cluster.succeed(handing, 'The transfer');
  await cluster.eventually(() => n3.leads, 'n3 should take over.', 100);
});

simulated('the successor needs the uncommitted entries too', async (sim) => {
  const { cluster, n1, n3 } = await running(sim);
  const orders = cluster.wire.record(TimeoutNow);
  cluster.wire.hold(({ method }) => method === AppendEntries.name);
  n1.propose('b');
  transfer(n1, n3);
  await sim.sleep(30);
  cluster.check(
    orders.length === 0,
    "n3 holds all that is committed, but not n1's whole log, so n1 itself would refuse it a vote.",
  );
});

for (const [what, isLost] of [
  ['never catches up', ({ to }) => to === 'n3'],
  ['never campaigns', ({ method }) => method === TimeoutNow.name],
]) {
  simulated(`a leader goes back to work if its successor ${what}`, async (sim) => {
    const { cluster, n1, n3 } = await running(sim);
    cluster.wire.drop(isLost);
    await n1.write('b');
    await cluster.refuse(transfer(n1, n3), TimedOut, `A transfer to a server that ${what}`, 700);
    await cluster.succeed(n1.propose('c'), 'After the failed transfer, a write');
  });
}

simulated('TimeoutNow is obeyed only from the current leader, and only by a voter', async (sim) => {
  const cluster = await Cluster.start(sim, {
    nodes: 2,
    puppets: 2,
    nonvoters: ['n2'],
    settings: MANUAL,
  });
  const [n1, n2] = cluster.nodes;
  const [n3, n4] = cluster.puppets;
  await n3.append(n1, { term: 5 });
  await n4.ask(n1, TimeoutNow, { term: 4, leader: 'n4' });
  cluster.check(
    n1.status.role === 'follower',
    'n1 is in term 5, and obeyed a delayed TimeoutNow from term 4.',
  );
  await n3.ask(n2, TimeoutNow, { term: 5, leader: 'n3' });
  cluster.check(n2.status.role === 'follower', 'n2 has no vote, and campaigned.');
});

simulated(
  'no acknowledged write is lost while servers come and go',
  async (sim) => {
    const settings = { snapshotInterval: 20, trailingEntries: 5 };
    const cluster = await Cluster.start(sim, { nodes: sim.random.pick([3, 4]), settings });
    await cluster.startNewcomer();
    await writeThrough(
      cluster,
      storm(cluster, ['membership', 'membership', 'network', 'crash'], 4000),
    );
  },
  { seeds: 6 },
);
