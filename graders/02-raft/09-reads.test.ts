import { expect } from 'vitest';
import { encode } from '#kit';
import { AppendEntries, LeadershipLost, NotLeader } from '../../starter/02-raft/index.ts';
import { simulated } from '../harness/index.ts';
import { History } from '../judges/history.ts';
import { keyValue } from '../judges/key-value.ts';
import { assertLinearizable } from '../judges/linearizability.ts';
import { Cluster, MANUAL, meanwhile, recover, storm } from './fixtures/index.ts';

/** A cluster in which n1 leads and has acknowledged one write. Nothing times out. */
async function running(sim, options) {
  const cluster = await Cluster.start(sim, { nodes: 3, settings: MANUAL, ...options });
  const [n1, n2, n3] = cluster.nodes;
  await cluster.elect(n1);
  await n1.write('a');
  await cluster.replicated(n1);
  return { cluster, n1, n2, n3 };
}

for (const nodes of [1, 3]) {
  simulated(
    `a read in a cluster of ${nodes} sees the last write, and adds nothing to the log`,
    async (sim) => {
      const { cluster, n1 } = await running(sim, { nodes });
      const { lastIndex } = n1.status;
      const index = await cluster.succeed(
        n1.begin('readIndex()', (raft) => raft.readIndex()),
        'A read',
      );
      cluster.check(n1.status.lastIndex === lastIndex, 'A read must not append to the log.');
      expect(index, 'the read index is the commit index').toBe(lastIndex);
    },
  );
}

simulated('a follower serves no read', async (sim) => {
  const { cluster, n2 } = await running(sim);
  await cluster.refuse(n2.read(), NotLeader, 'A read on a follower');
});

simulated('a read takes one round trip to a bare majority', async (sim) => {
  const { cluster, n1, n3 } = await running(sim, {
    settings: { ...MANUAL, heartbeatInterval: 1000 },
  });
  n3.crash();
  await cluster.succeed(
    n1.read(),
    'Well before the next timed heartbeat, a read that n1 and n2 can confirm',
    50,
  );
});

simulated('a deposed leader serves no read', async (sim) => {
  const { cluster, n1, n2 } = await running(sim);
  cluster.isolate(n1);
  await cluster.elect(n2);
  await n2.write('b');
  const read = n1.read();
  await cluster.throughout(
    500,
    () => read.state !== 'resolved',
    'n2 has acknowledged "b". n1 does not know that it was deposed, and served a read without it. Confirm with a majority first.',
  );
  sim.network.resetStreams(n1.host);
  cluster.heal();
  await cluster.refuse(read, LeadershipLost, "The deposed leader's read");
});

simulated('answers to heartbeats from before the read do not confirm it', async (sim) => {
  const { cluster, n1, n2 } = await running(sim);
  await cluster.succeed(n1.read(), 'A read');
  sim.note("answers to n1's heartbeats are delayed, and then nothing more passes to or from n1");
  const release = cluster.wire.hold((message) => message.to === 'n1' && 'reply' in message);
  await sim.sleep(120);
  cluster.wire.drop(
    (message) => [message.from, message.to].includes('n1') && !('reply' in message),
  );
  await sim.sleep(20);
  await cluster.elect(n2);
  await n2.write('b');

  const read = n1.read();
  await sim.sleep(10);
  release();
  await cluster.throughout(
    200,
    () => read.state !== 'resolved',
    'n1 took delayed answers to old heartbeats as proof that it still leads, and served a stale read. Count only the round that the read started.',
  );
});

simulated('a later round confirms an earlier read too', async (sim) => {
  const { cluster, n1, n2, n3 } = await running(sim);
  const restore = cluster.silence(n2, n3);
  const first = n1.read();
  await sim.sleep(10);
  n1.read();
  await sim.sleep(10);
  restore();
  await cluster.succeed(
    first,
    'Its own round was lost, but a majority has answered a later one, so the first read',
    200,
  );
});

simulated('non-voters do not confirm a read', async (sim) => {
  const { cluster, n1, n2, n3 } = await running(sim, { nodes: 5, nonvoters: ['n4', 'n5'] });
  cluster.isolate(n2, n3);
  const read = n1.read();
  await cluster.throughout(
    200,
    () => !read.settled,
    'n1 reaches only non-voters. The other two voters may have elected a leader.',
  );
});

simulated('a new leader serves no read until it has committed in its own term', async (sim) => {
  const cluster = await Cluster.start(sim, { nodes: 1, puppets: 2, settings: MANUAL });
  const [n1] = cluster.nodes;
  const [n2, n3] = cluster.puppets;
  sim.note('n3 leads, commits entry 2 with n1, acknowledges it, and dies before it can tell n1');
  await n3.append(n1, { term: 2, terms: [2], commit: 1 });
  const term = await cluster.electByPuppets(n1);

  const read = n1.begin('readIndex()', (raft) => raft.readIndex());
  const answerAll = async (wanted) => {
    for (let round = 0; round < 4; round++) {
      await sim.sleep(15);
      const held = n2.received(AppendEntries).splice(0);
      await Promise.all(held.filter(wanted).map(({ answer }) => answer({ term, success: true })));
    }
  };
  await answerAll(({ request }) => request.entries.length === 0 && request.prevLogIndex === 2);
  cluster.check(
    !read.settled,
    'n1 still leads, but does not know yet that entry 2 is committed. Its read misses an acknowledged write.',
  );
  await answerAll(() => true);
  const index = await cluster.succeed(read, 'Once the no-op is committed, the read');
  expect(index, 'the read index is noted after the no-op commits').toBe(3);
});

simulated(
  'reads and writes are linearizable, whatever goes wrong',
  async (sim) => {
    // Without check-quorum, a deposed leader goes on believing for longer.
    const settings = { checkQuorum: sim.random.chance(0.5) };
    const cluster = await Cluster.start(sim, { nodes: sim.random.pick([3, 5]), settings });
    const history = new History(() => sim.now);
    const faults = storm(cluster, ['network', 'network', 'pause', 'clock', 'crash'], 3000);

    await meanwhile(cluster, faults, (leader, count) => {
      const key = sim.random.pick(['j', 'k', 'l']);
      const type = sim.random.pick(['get', 'append']);
      const value = `${count} `;
      const attempt = history.begin(
        `via ${leader.id}`,
        type === 'get' ? { type, key } : { type, key, value },
      );
      leader.begin(`${type} ${key}`, async (raft) => {
        await (type === 'get' ? raft.readIndex() : raft.apply(encode({ op: type, key, value })));
        attempt.ok(type === 'get' ? leader.get(key) : undefined);
      });
    });
    await recover(cluster);
    assertLinearizable('02-raft', keyValue, history);
  },
  { seeds: 6 },
);
