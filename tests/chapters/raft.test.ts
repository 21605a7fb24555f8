import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { BadInput, encode, RemoteError, Rpc } from '#kit';
import { Simulation } from '#kit/sim';
import {
  Cluster,
  MANUAL,
  member,
  storm,
  writeThrough,
} from '../../graders/02-raft/fixtures/index.ts';
import {
  AppendEntries,
  Busy,
  entryKey,
  KvMachine,
  MAX_COMMAND_BYTES,
  Raft,
  STORE_NAME,
  Stopped,
  Submit,
} from '../../solutions/02-raft/index.ts';

// The parts of chapter 2 that are given, and so are not the business of its graders.

function story(name, options, script) {
  test(name, async () => {
    const sim = new Simulation(1);
    await sim.run(async () => {
      const cluster = await Cluster.start(sim, {
        ...options,
        settings: { ...MANUAL, ...options.settings },
      });
      const leader = await cluster.elect(cluster.nodes[0]);
      await leader.call('readIndex()', (raft) => raft.readIndex());
      await script({ sim, cluster, leader });
    });
  });
}

story(
  'writes that arrive together share their syncs',
  { nodes: 1 },
  async ({ sim, cluster, leader }) => {
    leader.host.disk.slow(100);
    const writes = Array.from({ length: 50 }, (_, at) => leader.propose(`w${at}`));
    const began = sim.now;
    await cluster.succeed(writes.at(-1), 'The last write');
    expect(sim.now - began).toBeLessThan(3 * 100);
  },
);

story(
  'batches are pipelined, up to the limit',
  { nodes: 2, settings: { maxInFlight: 3 } },
  async ({ sim, cluster, leader }) => {
    await sim.sleep(20);
    const sent = cluster.wire.record(AppendEntries);
    const release = cluster.wire.hold((message) => 'reply' in message);
    const writes = [...'abcdefgh'].map((word) => leader.propose(word));
    await sim.sleep(20);
    const batches = () => sent.map(({ request }) => request.entries.length).filter(Boolean);
    expect(batches()).toEqual([1, 1, 1]);
    release();
    await cluster.succeed(writes.at(-1), 'The last write');
    expect(batches()).toEqual([1, 1, 1, 5]);
  },
);

story(
  'reads that arrive together share a round of heartbeats',
  { nodes: 2 },
  async ({ cluster, leader }) => {
    const sent = cluster.wire.record(AppendEntries);
    await leader.call('reads', (raft) =>
      Promise.all(Array.from({ length: 100 }, () => raft.readIndex())),
    );
    expect(sent.length).toBeLessThanOrEqual(2);
  },
);

story(
  'the largest commands fit their messages, and a larger one is refused',
  { nodes: 2 },
  async ({ cluster, leader }) => {
    const sized = (length) => encode({ op: 'set', key: 'k', value: 'v'.repeat(length) });
    const apply = (length) => leader.begin('apply', (raft) => raft.apply(sized(length)));
    await cluster.refuse(apply(MAX_COMMAND_BYTES), BadInput, 'An oversized command');
    const writes = Array.from({ length: 20 }, () => apply(MAX_COMMAND_BYTES - 100));
    expect(await cluster.succeed(writes.at(-1), 'The last large write')).toMatchObject({
      index: 22,
    });
  },
);

story(
  'a leader refuses more than it can keep waiting',
  { nodes: 2, settings: { maxWaiting: 2 } },
  async ({ cluster, leader }) => {
    cluster.isolate(leader);
    leader.propose('a');
    leader.read();
    await cluster.refuse(leader.propose('b'), Busy, 'A third request', 10);
    expect(leader.status.lastIndex).toBe(3);
  },
);

story('a change that leaves no working cluster is refused', { nodes: 1 }, async ({ leader }) => {
  const change = (action) => expect(leader.call('change', action)).rejects;
  await change((raft) => raft.removeServer('n1')).toThrow('at least one voter');
  await change((raft) => raft.removeServer('n9')).toThrow('n9 is not a member');
  await change((raft) => raft.addVoter('n2', leader.address)).toThrow('cannot both be at');
  await change((raft) => raft.addVoter('n2', 'no-port')).toThrow('not an address');
  await change((raft) => raft.transferLeadership('n9')).toThrow('no other voter called n9');
});

story(
  'a malformed client request is refused by name',
  { nodes: 1, clients: true },
  async ({ sim, leader }) => {
    const rpc = new Rpc(sim.host('client').start());
    const refusal = rpc.call(leader.address, Submit, { kind: 'command', client: 'me' }, 1000);
    await expect(refusal).rejects.toThrow(RemoteError);
    await expect(refusal).rejects.toThrow('has a bad client');
  },
);

story(
  'a server whose disk fails stops, and says why',
  { nodes: 1 },
  async ({ cluster, leader }) => {
    leader.host.disk.fail();
    leader.propose('a');
    expect((await leader.call('stopped', (raft) => raft.stopped)).message).toBe(
      'The disk has failed.',
    );
    await cluster.refuse(leader.propose('b'), Stopped, 'A later write');
  },
);

/** Runs a script on one host, with a way to start Raft on its disk. */
function onOneDisk(script) {
  const sim = new Simulation(1);
  const env = sim.host('n1').start();
  const start = async (id = 'n1') => {
    const machine = new KvMachine();
    const raft = await Raft.start(env, { id, rpc: new Rpc(env), machine });
    const lead = () =>
      sim.until(() => raft.status().role === 'leader', 1000).then(() => raft.readIndex());
    return { raft, machine, lead };
  };
  const edit = async (changes) => {
    const store = await env.disk.open(STORE_NAME);
    await store.write(changes, { sync: true });
    await store.close();
  };
  return sim.run(() => script({ start, edit }));
}

test('a command that the state machine refuses does not block the log, even on replay', () =>
  onOneDisk(async ({ start }) => {
    const first = await start();
    await first.raft.bootstrap([member('n1')]);
    await first.lead();
    await expect(first.raft.apply(encode('nonsense'))).rejects.toThrow(BadInput);
    await first.raft.apply(encode({ op: 'set', key: 'k', value: 'v' }));
    await first.raft.stop();

    const second = await start();
    await second.lead();
    expect(second.machine.get('k')).toBe('v');
  }));

test('a listener hears of a new leader', () =>
  onOneDisk(async ({ start }) => {
    const { raft, lead } = await start();
    const roles = [];
    raft.onChange(() => roles.push(raft.status().role));
    await raft.bootstrap([member('n1')]);
    await lead();
    expect(roles.at(-1)).toBe('leader');
  }));

const FORMAT_1 = Object.entries(
  JSON.parse(readFileSync(new URL('fixtures/raft-store-1.json', import.meta.url), 'utf8')),
).map(([key, hex]) => ({ key, value: Buffer.from(hex, 'hex') }));

test('a store in format 1 opens whole', () =>
  onOneDisk(async ({ start, edit }) => {
    await edit(FORMAT_1);
    const { raft, machine, lead } = await start();
    expect(raft.status()).toMatchObject({ term: 2, snapshotIndex: 3, lastIndex: 5 });
    await lead();
    expect(machine.get('k')).toBe('snapshot, then log');
  }));

test.each([
  [
    'is of a later format',
    'has format 2',
    { key: 'header', value: encode({ version: 2, id: 'n1' }) },
  ],
  [
    "is another server's",
    'belongs to server n2',
    { key: 'header', value: encode({ version: 1, id: 'n2' }) },
  ],
  ['lacks an entry', 'where entry 4 should be', { key: entryKey(4) }],
  ['lacks a chunk', 'has 0 of 1 chunks', { key: 'chunk/3/00000000' }],
  ['holds garbage', '"vote" cannot be read', { key: 'vote', value: Uint8Array.of(0xc1) }],
])('a store that %s is refused', (_, message, damage) =>
  onOneDisk(async ({ start, edit }) => {
    await edit([...FORMAT_1, damage]);
    await expect(start()).rejects.toThrow(message);
  }),
);

test('a Raft cluster under every fault repeats itself exactly from its seed', async () => {
  const traceOf = async (seed) => {
    const sim = new Simulation(seed);
    await sim.run(async () => {
      const cluster = await Cluster.start(sim, { nodes: 3, settings: { snapshotInterval: 10 } });
      await writeThrough(
        cluster,
        storm(cluster, ['network', 'pause', 'clock', 'crash', 'disk', 'membership'], 3000),
      );
    });
    return sim.trace.toString();
  };
  const trace = await traceOf(7);
  expect(await traceOf(7)).toBe(trace);
  expect(await traceOf(8)).not.toBe(trace);
});
