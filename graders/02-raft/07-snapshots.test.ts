import { expect, test } from 'vitest';
import { concat, encode } from '#kit';
import { AppendEntries, InstallSnapshot, KvMachine, Log } from '../../starter/02-raft/index.ts';
import { check, simulated } from '../harness/index.ts';
import {
  appendWord,
  baseAt,
  Cluster,
  entriesFrom,
  MANUAL,
  repeat,
  storm,
  writeThrough,
} from './fixtures/index.ts';

const SMALL = { snapshotInterval: 10, trailingEntries: 3, chunkBytes: 16 };
const words = (count, prefix = 'w') => Array.from({ length: count }, (_, at) => `${prefix}${at}`);

async function alone(sim, settings) {
  const cluster = await Cluster.start(sim, {
    nodes: 1,
    puppets: 2,
    settings: { ...MANUAL, ...SMALL, ...settings },
  });
  const [n1] = cluster.nodes;
  const [n2, n3] = cluster.puppets;

  /** A snapshot that holds one word, as a leader would send it to n1 in `count` chunks. */
  const offer = (leader, { term, at: [index, lastTerm], word, count = 1 }) => {
    const machine = new KvMachine();
    machine.apply(encode(appendWord(word)));
    const bytes = concat([...machine.snapshot()]);
    const size = Math.ceil(bytes.length / count);
    const request = {
      term,
      leader: leader.id,
      base: baseAt(index, lastTerm, cluster.founders),
      count,
    };
    return async (position = 0) => {
      const chunk = bytes.slice(position * size, (position + 1) * size);
      return (await leader.ask(n1, InstallSnapshot, { ...request, position, chunk })).received;
    };
  };
  return { cluster, n1, n2, n3, offer };
}

function compacted(base) {
  const log = new Log();
  for (const entry of entriesFrom(1, [1, 1, 2, 2])) log.append(entry);
  log.compact(base);
  return { base: log.base, kept: log.slice(1).map(({ index }) => index) };
}

test('compaction keeps what follows the base only if the log agrees with it', () => {
  expect(compacted(baseAt(2, 1)).base, 'the log takes the new base').toEqual(baseAt(2, 1));
  expect(compacted(baseAt(2, 1)).kept, 'entries after a matching base stay').toEqual([3, 4]);
  expect(compacted(baseAt(3, 5)).kept, 'entries after a conflicting base go').toEqual([]);
  expect(compacted(baseAt(9, 5)).kept, 'a base past the end leaves nothing').toEqual([]);
});

simulated('a snapshot shortens the log, and leaves a few entries behind it', async (sim) => {
  const { cluster, n1, n2 } = await alone(sim);
  await n2.append(n1, { term: 2, terms: repeat(14, 2), commit: 12 });
  await cluster.eventually(
    () => n1.status.snapshotIndex > 0,
    'n1 has applied 12 entries, with a snapshot due every 10, and has taken none.',
  );
  expect(n1.status, 'a snapshot at index 12, with 3 trailing entries').toMatchObject({
    snapshotIndex: 12,
    firstIndex: 10,
    lastIndex: 15,
  });
});

simulated('a snapshot shorter than the trailing entries drops nothing', async (sim) => {
  const { n1, n2 } = await alone(sim);
  await n2.append(n1, { term: 2, terms: [2], commit: 2 });
  await n1.call('snapshot()', (raft) => raft.snapshot());
  expect(n1.status, 'a snapshot at index 2, with 3 trailing entries').toMatchObject({
    snapshotIndex: 2,
    firstIndex: 1,
  });
});

simulated('a restart begins from the snapshot, and goes on with the log', async (sim) => {
  const { cluster, n1, n2 } = await alone(sim);
  await n2.append(n1, { term: 2, terms: repeat(14, 2), commit: 12 });
  await sim.sleep(20);
  const before = n1.words;
  await n1.restart();
  cluster.check(
    n1.status.snapshotIndex === 12,
    'n1 took a snapshot at index 12, and restarted without it. Save it, restore it in `recover`, and set `server.snapshot` when you do.',
  );
  expect(n1.status, 'after a restart from a snapshot at index 12').toMatchObject({
    commitIndex: 12,
    lastApplied: 12,
    lastIndex: 15,
  });
  await cluster.applied(before);

  await sim.sleep(10);
  await n2.append(n1, { term: 2, after: [15, 2], commit: 13 });
  await cluster.applied([...before, 'i13t2']);
});

simulated('chunks are taken once each and in order, and installed with the last', async (sim) => {
  const { cluster, n1, n2, offer } = await alone(sim);
  const send = offer(n2, { term: 2, at: [20, 2], word: 'from-the-snapshot', count: 3 });
  expect(await send(1), 'chunk 1 cannot be used before chunk 0, so n1 holds none').toBe(0);
  expect(await send(0), 'after chunk 0, n1 holds one chunk').toBe(1);
  expect(await send(1), 'after chunk 1, n1 holds two').toBe(2);
  expect(await send(1), 'a repeated chunk must not be added twice').toBe(2);
  expect(n1.status.lastApplied, 'nothing is installed before the last chunk').toBe(0);
  expect(await send(2), 'after the last chunk, n1 holds all three').toBe(3);
  expect(n1.status, 'after installing a snapshot at index 20').toMatchObject({
    snapshotIndex: 20,
    commitIndex: 20,
    lastApplied: 20,
    lastIndex: 20,
  });
  await cluster.applied(['from-the-snapshot']);

  await n1.restart();
  await cluster.applied(['from-the-snapshot']);
});

for (const [what, second] of [
  ['another leader', { term: 3, at: [20, 2] }],
  ['a later index', { term: 2, at: [30, 2] }],
]) {
  simulated(`chunks of a snapshot from ${what} are not mixed with the first`, async (sim) => {
    const { cluster, n1, n2, n3, offer } = await alone(sim);
    await offer(n2, { term: 2, at: [20, 2], word: 'a'.repeat(30), count: 3 })(0);
    const send = offer(second.term === 2 ? n2 : n3, { ...second, word: 'b'.repeat(30), count: 3 });
    check(
      (await send(1)) === 0,
      `n1 joined chunk 0 of one snapshot to chunk 1 of a snapshot from ${what}.`,
    );
    for (const position of [0, 1, 2]) await send(position);
    await cluster.applied(['b'.repeat(30)], [n1]);
  });
}

simulated('a snapshot that holds nothing new is answered "done" and not installed', async (sim) => {
  const { cluster, n1, n2, offer } = await alone(sim);
  await n2.append(n1, { term: 2, terms: [2, 2, 2], commit: 4 });
  expect(
    await offer(n2, { term: 2, at: [2, 2], word: 'i2t2' })(),
    'an old snapshot counts as done',
  ).toBe(1);
  const same = offer(n2, { term: 2, at: [4, 2], word: 'unused', count: 3 });
  expect(await same(0), 'a snapshot at the commit index is done at its first chunk').toBe(3);
  await cluster.applied(['i2t2', 'i3t2', 'i4t2']);
});

simulated('entries that follow on from an installed snapshot stay', async (sim) => {
  const { cluster, n1, n2, offer } = await alone(sim);
  await n2.append(n1, { term: 2, terms: repeat(5, 2) });
  await offer(n2, { term: 2, at: [4, 2], word: 'early' })();
  cluster.check(
    n1.status.lastIndex === 6,
    'n1 had acknowledged entries 5 and 6, and a snapshot up to 4 removed them.',
  );
  await n1.restart();
  cluster.check(
    n1.status.lastIndex === 6,
    'Entries 5 and 6 followed on from the snapshot, and are gone from the disk.',
  );
});

simulated('entries that conflict with an installed snapshot go, from the disk too', async (sim) => {
  const { cluster, n1, n2, n3, offer } = await alone(sim);
  await n2.append(n1, { term: 2, terms: repeat(5, 2) });
  await offer(n3, { term: 3, at: [4, 3], word: 'winner' })();
  cluster.check(
    n1.status.lastIndex === 4,
    "n1's entry 4 conflicts with the snapshot, so entries 5 and 6 cannot stay.",
  );
  await n1.restart();
  cluster.check(
    n1.status.lastIndex === 4,
    'The snapshot replaced entries 5 and 6, and they came back from the disk.',
  );
});

simulated("a server's own slow snapshot does not replace a newer one", async (sim) => {
  const { cluster, n1, n2, offer } = await alone(sim, { chunkBytes: 4 });
  await n2.append(n1, { term: 2, terms: [2, 2, 2], commit: 4 });
  // The pause lines the two up: n1 begins its own, the leader's arrives, and then n1's is ready.
  n1.host.pause();
  const own = n1.begin('snapshot()', (raft) => raft.snapshot());
  sim.after(20, () => n1.host.resume());
  await offer(n2, { term: 2, at: [20, 2], word: 'newer' })();
  await cluster.succeed(own, 'Taking a snapshot');
  cluster.check(
    n1.status.snapshotIndex === 20,
    'n1 installed a snapshot at index 20 while it took its own at 4, and kept the older one.',
  );
});

/** n1 leads with a snapshot at index 12 and entries beyond it, and n2 says that it has only entry 1. */
async function uploading(sim) {
  const { cluster, n1, n2, n3 } = await alone(sim);
  await n3.append(n1, { term: 2, terms: repeat(14, 2), commit: 12 });
  const term = await cluster.electByPuppets(n1);
  await (await n2.next(AppendEntries)).answer({ term, success: false, conflict: { index: 2 } });
  return { cluster, n1, n2, n3, term };
}

simulated(
  'a leader sends the chunk that the follower asks for, and then goes on with the log',
  async (sim) => {
    const { cluster, n1, n2, term } = await uploading(sim);
    let held = await n2.next(InstallSnapshot);
    for (const received of [1, 2, 0, 1]) {
      await held.answer({ term, received });
      const why = `n2 said that it holds ${received} chunks, and was not sent chunk ${received}. A follower that restarts holds fewer than before.`;
      n2.received(InstallSnapshot).length = 0;
      held = await n2.next(InstallSnapshot, ({ position }) => position === received, why);
    }
    n2.received(AppendEntries).length = 0;
    await held.answer({ term, received: held.request.count });
    const { request } = await n2.next(
      AppendEntries,
      undefined,
      'n2 has the whole snapshot, and n1 did not go on with the log.',
    );
    check(
      request.prevLogIndex === 12,
      `The snapshot ends at 12, so \`next\` should be 13. It is ${request.prevLogIndex + 1}.`,
    );
    cluster.check(
      n1.status.commitIndex === 12,
      'n2 holds only the snapshot, and n1 counted it as holding the whole log.',
    );
  },
);

simulated('a reply about an earlier snapshot says nothing about the present one', async (sim) => {
  const { cluster, n1, n2, n3, term } = await uploading(sim);
  const old = await n2.next(InstallSnapshot);
  await n3.acknowledge(16);
  await cluster.succeed(
    n1.begin('snapshot()', (raft) => raft.snapshot()),
    'Taking a snapshot',
  );
  await n2.next(InstallSnapshot, ({ base }) => base.index === 16);

  await old.answer({ term, received: 1 });
  await sim.sleep(100);
  check(
    n2.received(InstallSnapshot).every(({ request }) => request.position === 0),
    'n2 said that it holds one chunk of the snapshot at 12, and n1 skipped a chunk of the snapshot at 16.',
  );
});

simulated('a follower that is far behind catches up by snapshot', async (sim) => {
  const cluster = await Cluster.start(sim, { nodes: 3, settings: { ...MANUAL, ...SMALL } });
  const [n1, , n3] = cluster.nodes;
  await cluster.elect(n1);
  n3.crash();
  await n1.write(...words(25));
  await n3.start();
  await cluster.applied(words(25));

  await sim.sleep(100);
  const chunks = cluster.wire.record(InstallSnapshot);
  await n1.write('more');
  await cluster.applied([...words(25), 'more']);
  check(chunks.length === 0, 'n3 has caught up, and is still being sent chunks.');
});

simulated(
  'no acknowledged write is lost while snapshots are taken and sent',
  async (sim) => {
    const settings = { snapshotInterval: 5, trailingEntries: sim.random.below(4), chunkBytes: 64 };
    const cluster = await Cluster.start(sim, { nodes: sim.random.pick([3, 5]), settings });
    await writeThrough(cluster, storm(cluster, ['network', 'crash', 'disk', 'pause'], 3000));
  },
  { seeds: 6 },
);
