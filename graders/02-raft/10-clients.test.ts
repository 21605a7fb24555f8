import { expect, test } from 'vitest';
import { concat, ExpectedError, encode, RemoteError, Rpc } from '#kit';
import { realEnv } from '#kit/real';
import {
  KvClient,
  KvMachine,
  Once,
  RemoveServer,
  Submit,
  Superseded,
  TimedOut,
  UnknownClient,
} from '../../starter/02-raft/index.ts';
import { check, Outcome, simulated } from '../harness/index.ts';
import { real } from '../harness/real.ts';
import { History } from '../judges/history.ts';
import { keyValue } from '../judges/key-value.ts';
import { assertLinearizable } from '../judges/linearizability.ts';
import { demo } from './demo.ts';
import { appendWord, Client, Cluster, KEY, MANUAL, storm, wordsOf } from './fixtures/index.ts';
import { Processes } from './fixtures/processes.ts';

/** A `Once` that is fed a log by hand. */
function table(maxClients) {
  const kv = new KvMachine();
  const once = new Once(kv, maxClients);
  let index = 0;
  const feed = (submission) => once.apply(encode(submission), ++index);
  return {
    once,
    words: () => wordsOf(kv.get(KEY)),
    register: () => feed({ kind: 'register' }).index,
    submit: (client, sequence, word) =>
      feed({ kind: 'command', client, sequence, command: encode(appendWord(word)) }),
  };
}

test('a retried command gets its first answer, and takes effect once', () => {
  const { register, submit, words } = table();
  const [ann, bob] = [register(), register()];
  expect(submit(ann, 1, 'a'), 'a new command gives its index and result').toEqual({
    index: 3,
    result: 'a ',
  });
  submit(bob, 1, 'b');
  const retry = submit(ann, 1, 'a');
  expect(words(), 'a retry is not applied again, and each client has its own numbers').toEqual([
    'a',
    'b',
  ]);
  expect(retry, 'a retry gets the index and result of the first attempt').toEqual({
    index: 3,
    result: 'a ',
  });
});

test('a command that its client has moved past is refused', () => {
  const { register, submit, words } = table();
  const client = register();
  submit(client, 1, 'a');
  submit(client, 3, 'c');
  expect(words(), 'a client may skip a number, when it has given up on a command').toEqual([
    'a',
    'c',
  ]);
  expect(() => submit(client, 1, 'a'), 'a delayed copy of an earlier command').toThrow(Superseded);
  expect(() => submit(client, 2, 'b'), 'a command that was given up').toThrow(Superseded);
});

test('a client that the table has forgotten is refused', () => {
  const { register, submit, words } = table(2);
  const [busy, idle] = [register(), register()];
  submit(idle, 1, 'a');
  submit(busy, 1, 'b');
  register();
  expect(() => submit(idle, 1, 'a'), 'a forgotten client may be retrying').toThrow(UnknownClient);
  submit(busy, 2, 'c');
  expect(words(), 'the client that was used last is kept').toEqual(['a', 'b', 'c']);
});

test('a snapshot carries the table, in its order', () => {
  const first = table(2);
  const [busy, idle] = [first.register(), first.register()];
  first.submit(busy, 1, 'a');
  const pieces = first.once.snapshot();
  first.submit(busy, 2, 'too-late');

  const second = table(2);
  second.once.restore(concat([...pieces]));
  expect(second.words(), 'the inner machine, as it was when `snapshot` was called').toEqual(['a']);
  second.once.apply(encode({ kind: 'register' }), 9);
  expect(
    () => second.submit(idle, 1, 'b'),
    'a restored server forgets the same client as the others',
  ).toThrow(UnknownClient);
  const retry = () => second.submit(busy, 1, 'a');
  expect(retry, 'a server restored from a snapshot must still know its clients').not.toThrow();
  expect(retry(), 'a restored server answers a retry from the table').toEqual({
    index: 3,
    result: 'a ',
  });
});

test('a restore replaces the table', () => {
  const { once, register, submit } = table();
  const empty = concat([...once.snapshot()]);
  const client = register();
  once.restore(empty);
  expect(
    () => submit(client, 1, 'a'),
    '`restore` replaces the table, so a client that the snapshot lacks is unknown',
  ).toThrow(UnknownClient);
});

async function running(sim, options) {
  const cluster = await Cluster.start(sim, {
    nodes: 3,
    clients: true,
    settings: MANUAL,
    ...options,
  });
  const [n1, n2, n3] = cluster.nodes;
  await cluster.elect(n3);
  await cluster.leader();
  return { cluster, n1, n2, n3 };
}

simulated('a client follows a hint to the leader, and remembers it', async (sim) => {
  const { cluster, n1 } = await running(sim);
  const client = new Client(cluster, 'c1', { servers: [n1.address] });
  await cluster.succeed(
    client.write('a'),
    'The client knows only n1, which names n3 as leader, so its write',
  );
  const sent = cluster.wire.record(Submit);
  await cluster.succeed(client.write('b'), 'A second write');
  expect(
    sent.map(({ to }) => to),
    'a second write is one request, to the known leader',
  ).toEqual(['n3']);
  await cluster.applied(['a', 'b']);
});

simulated('a client remembers a leader that it found without a hint', async (sim) => {
  const { cluster, n1, n3 } = await running(sim);
  const client = new Client(cluster, 'c1', { servers: [n3.address, n1.address] });
  const sent = cluster.wire.record(Submit);
  await cluster.succeed(client.write('a'), 'A write');
  expect(
    sent.map(({ to }) => to),
    'n3 served the registration, so the command goes there too',
  ).toEqual(['n3', 'n3']);
});

simulated('a client stops believing in a leader that does not answer', async (sim) => {
  const { cluster, n1, n3 } = await running(sim);
  const client = new Client(cluster, 'c1');
  await cluster.succeed(client.write('a'), 'A write');
  await cluster.replicated(n3);
  n3.crash();
  await cluster.elect(n1);
  await cluster.succeed(
    client.write('b'),
    'The believed leader n3 is dead and gives no hint, so the client should try the others, and its write',
  );
});

simulated('a client whose reply is lost retries under the same number', async (sim) => {
  const { cluster, n1, n3 } = await running(sim);
  const client = new Client(cluster, 'c1');
  await cluster.succeed(client.write('a'), 'A write');
  cluster.wire.drop(({ from, to }) => from === 'n3' && to === 'c1');
  const write = client.write('b');
  await cluster.applied(['a', 'b']);
  sim.note('the write is committed, and the leader dies before its reply arrives');
  n3.crash();
  await sim.sleep(100);
  await cluster.elect(n1);
  await cluster.succeed(write, 'After the leader dies and another is elected, the write');
  cluster.check(
    String(n1.words) === 'a,b',
    `The client retried "b", and it was applied twice: [${n1.words}]. A retry keeps its client id and number.`,
  );
});

simulated(
  'a client pauses between attempts, gives up in time, and does not reuse the number',
  async (sim) => {
    const { cluster, n1, n2, n3 } = await running(sim);
    const client = new Client(cluster, 'c1', { patience: 1000, attemptTimeout: 100 });
    await cluster.succeed(client.write('a'), 'A write');
    const restore = cluster.silence(n1, n2);
    const abandoned = client.write('b');
    await cluster.throughout(
      950,
      () => !abandoned.settled,
      'The client gave up before its patience was over.',
    );
    await cluster.refuse(abandoned, TimedOut, 'With no majority, a write', 300);
    restore();
    await cluster.succeed(client.write('c'), 'The next write');
    cluster.check(
      n3.words.includes('c'),
      '"c" was acknowledged and not applied. It reused the number of "b", which had timed out and then committed.',
    );

    await Promise.all(cluster.nodes.map((node) => node.restart()));
    const sent = cluster.wire.record(Submit);
    await cluster.refuse(client.write('d'), TimedOut, 'With no leader, a write');
    check(
      sent.length <= 55,
      `With no leader, the client made ${sent.length} attempts in a second. Pause between them.`,
    );
    expect(
      new Set(sent.map(({ to }) => to)).size,
      'with no hint, a client tries every server',
    ).toBe(3);
  },
);

simulated("a client does not retry the leader's final refusal", async (sim) => {
  const { cluster } = await running(sim);
  const removal = new Client(cluster, 'c1').call('callLeader', (client) =>
    client.callLeader(RemoveServer, { id: 'n9' }),
  );
  await cluster.refuse(new Outcome(removal), RemoteError, 'Removing a stranger');
});

simulated(
  'clients see one linearizable store through every kind of fault',
  async (sim) => {
    const settings = {
      checkQuorum: sim.random.chance(0.7),
      preVote: true,
      maxBatchEntries: sim.random.pick([1, 4, 256]),
      snapshotInterval: sim.random.pick([5, 30, 1000]),
      trailingEntries: sim.random.below(5),
      chunkBytes: 256,
    };
    const cluster = await Cluster.start(sim, {
      nodes: sim.random.pick([3, 4, 5]),
      clients: true,
      settings,
    });
    await cluster.startNewcomer();
    const history = new History(() => sim.now);
    const keys = ['j', 'k', 'l'];

    const perform = async (client, input) => {
      const attempt = history.begin(client.host.name, input);
      const { type, key, value } = input;
      const output = await client.call(`${type} ${key}`, async (kv) => {
        if (type === 'get') return kv.get(key);
        await kv.apply({ op: type, key, value });
      });
      attempt.ok(output);
    };
    const faults = new Outcome(
      storm(cluster, ['network', 'network', 'crash', 'pause', 'clock', 'disk', 'membership'], 5000),
    );
    const work = async (name) => {
      const client = new Client(cluster, name, { attemptTimeout: 250, patience: 2000 });
      for (let count = 1; !faults.settled; count++) {
        const type = sim.random.pick(['get', 'get', 'append', 'append', 'set']);
        const input = { type, key: sim.random.pick(keys), value: `${name}.${count} ` };
        await perform(client, input).catch((error) => {
          if (!(error instanceof ExpectedError)) throw error;
        });
        await sim.sleep(sim.random.between(0, 100));
      }
    };
    await Promise.all(['c1', 'c2', 'c3'].map(work));
    if (faults.error) throw faults.error;

    const auditor = new Client(cluster, 'auditor');
    for (const key of keys) {
      await cluster.succeed(
        new Outcome(perform(auditor, { type: 'get', key })),
        'After the faults, a read',
        15_000,
      );
    }
    assertLinearizable('02-raft', keyValue, history);
  },
  { seeds: 10 },
);

real('the demo: real servers replace a dead leader, which later catches up', demo);

real('real servers that are killed under load lose no acknowledged write', async (stage) => {
  const cluster = await Processes.start(stage, 3);
  await cluster.settled();

  const env = realEnv({ name: 'load', log: false });
  const rpc = new Rpc(env);
  const newClient = () => new KvClient(env, rpc, { servers: cluster.addresses, patience: 40_000 });
  const writers = ['a', 'b', 'c', 'd'].map((key) => ({ key, acknowledged: [] }));
  let loading = true;
  const load = new Outcome(
    Promise.all(
      writers.map(async ({ key, acknowledged }) => {
        const client = newClient();
        while (loading) {
          await client.apply({ op: 'append', key, value: `${acknowledged.length} ` });
          acknowledged.push(String(acknowledged.length));
        }
      }),
    ),
  );
  const moreWrites = () => {
    const goals = writers.map(({ acknowledged }) => acknowledged.length + 10);
    return stage.until('more writes to be acknowledged', () => {
      if (load.error) throw load.error;
      return writers.every(({ acknowledged }, at) => acknowledged.length >= goals[at]);
    });
  };

  try {
    for (const victims of [[1], [2], [3], [1, 2, 3]]) {
      await moreWrites();
      await Promise.all(victims.map((id) => cluster.kill(id)));
      for (const id of victims) cluster.startNode(id);
    }
    await moreWrites();
    loading = false;
    await stage.until('the last writes to end', () => load.settled);
    for (const { key, acknowledged } of writers) {
      const stored = wordsOf(await newClient().get(key));
      expect(stored, `"${key}" holds each acknowledged write once, in order`).toEqual(acknowledged);
    }
  } finally {
    loading = false;
    await rpc.close();
  }
});
