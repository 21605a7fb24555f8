import { expect, test } from 'vitest';
import { Simulation } from '#kit/sim';
import {
  PATIENT,
  startServer,
  startServers,
  untilHolds,
} from '../../graders/01-replicated-kv/processes.ts';
import { real } from '../../graders/harness/real.ts';
import {
  MAX_KEY_BYTES,
  MAX_VALUE_BYTES,
  SimulatedLab,
} from '../../solutions/01-replicated-kv/index.ts';
import {
  lostWriteVerdict,
  splitBrainVerdict,
  staleReadVerdict,
} from '../../solutions/01-replicated-kv/verdicts.ts';

real('a follower takes sets, appends and deletes of any key', async (stage) => {
  const [, first, second] = await startServers(stage, [PATIENT]);
  for (const key of ['a/b', '__proto__', 'clé à ?', '<b>']) {
    const path = `/kv/${encodeURIComponent(key).replace('%2F', '/')}`;
    const read = () => stage.curl('GET', second.url + path);

    expect((await stage.curl('PUT', first.url + path)).json).toEqual({
      success: true,
      replicated_to: 2,
    });
    expect((await read()).json).toEqual({ key, value: '' });
    await stage.curl('POST', first.url + path, 'x=1&y={"é"}');
    expect((await read()).json).toEqual({ key, value: 'x=1&y={"é"}' });
    await stage.curl('DELETE', first.url + path);
    expect(await read()).toMatchObject({ status: 404, json: { code: 'NoKey' } });
  }
});

real('a bad request is refused with its cause', async (stage) => {
  const [leader, follower] = await startServers(stage, [PATIENT]);
  const refusal = async (method: string, path: string, body?: string) => {
    const { status, json } = await stage.curl(method, follower.url + path, body);
    const { code, error } = json as { code: string; error: string };
    return `${status} ${code}: ${error}`;
  };
  await stage.curl('PUT', `${leader.url}/kv/big`, 'x'.repeat(MAX_VALUE_BYTES));

  expect(await refusal('POST', '/kv/big', 'x')).toMatch(/^413 TooLarge: A value .* over the limit/);
  for (const method of ['PUT', 'POST']) {
    expect(await refusal(method, '/kv/big', 'x'.repeat(MAX_VALUE_BYTES + 1))).toBe(
      `413 TooLarge: The value is over the limit of ${MAX_VALUE_BYTES} bytes.`,
    );
  }
  expect(await refusal('PUT', `/kv/${'k'.repeat(MAX_KEY_BYTES + 1)}`)).toMatch(
    /^413 TooLarge: A key/,
  );
  expect(await refusal('PUT', '/kv/', 'x')).toBe('400 BadInput: The key is empty.');
  expect(await refusal('POST', '/follow', 'nowhere')).toMatch(/^400 BadInput: "nowhere" is not an/);
  for (const host of ['127.0.0.1', 'localhost', 'LocalHost']) {
    const itself = `${host}:${new URL(follower.url).port}`;
    expect(await refusal('POST', '/follow', itself)).toMatch(/^400 .* cannot follow itself/);
  }
  expect((await stage.curl('GET', `${follower.url}/status`)).json).toMatchObject({
    leader: leader.address,
    applied: 1,
  });
});

real(
  'an asynchronous leader claims no copies, and a restarted follower catches up',
  async (stage) => {
    const [leader, follower] = await startServers(stage, ['--replication=async']);
    await follower.running.kill();
    const { json } = await stage.curl('PUT', `${leader.url}/kv/a`, '1');
    expect(json).toEqual({ success: true, replicated_to: 0 });

    const port = Number(new URL(follower.url).port);
    const restarted = await startServer(stage, port, [
      '--role=follower',
      `--leader=${leader.address}`,
    ]);
    await untilHolds(stage, restarted, 'a', '1');
  },
);

real('a write that a frozen leader never answers has an unknown outcome', async (stage) => {
  const [leader, follower] = await startServers(stage, ['--sync-timeout=0']);
  await leader.running.kill('SIGSTOP');

  expect(await stage.curl('PUT', `${follower.url}/kv/a`, '1')).toMatchObject({
    status: 504,
    json: { code: 'OutcomeUnknown' },
  });
});

real('a wrong call exits 2 and names the flag', async (stage) => {
  const [port] = await stage.freePorts(1);
  const calls: [string[], RegExp][] = [
    [[], /--role/],
    [['--role=boss'], /leader, follower/],
    [['--role=follower'], /needs --leader/],
    [['--role=leader', `--leader=localhost:${port}`], /only for --role=follower/],
    [['--role=follower', '--leader=8000'], /not an address/],
    [['--role=follower', `--leader=localhost:${port}`], /own address/],
    [['--role=leader', '--port=70000'], /0 to 65535/],
    [['--role=leader', '--sync-timeout=999999999'], /at most/],
  ];
  for (const [flags, says] of calls) {
    const { code, stderr } = await stage.run('kvstore', [`--port=${port}`, ...flags]);
    expect({ code, stderr }).toEqual({ code: 2, stderr: expect.stringMatching(says) });
  }
});

real('kvlab tells the story of each scenario, the same way each time', async (stage) => {
  const story = async (...args: string[]) => (await stage.run('kvlab', args)).stdout;

  expect(await story('stale-read')).toMatch(
    /"locked" on n1: success.*on n3: "open".*\nA stale read: n3 gave door="open"/s,
  );
  expect(await story('lost-write')).toMatch(
    /"paid" on n1: success.*crashes.*n2 {2}Promoted.*on n2: "placed".*\nA lost write: order="paid"/s,
  );
  const split = await story('split-brain', '--messages', '--seed=7');
  expect(split).toMatch(/kv\.Replicate.*on n1: "red".*on n2: "blue"/s);
  expect(split).toContain(
    'Split brain: n1 leads with owner="red", and n2 leads with owner="blue".',
  );
  expect(await story('split-brain', '--messages', '--seed=7')).toBe(split);
});

/** Plays a story in a new lab, then heals the network and lets it settle. */
async function played(story: (lab: SimulatedLab) => Promise<void>) {
  const sim = new Simulation(1);
  const lab = new SimulatedLab(sim);
  await sim.run(async () => {
    await lab.start('async');
    await story(lab);
    lab.heal();
    await lab.wait(5000);
  });
  return lab;
}

test('kvlab finds no failure in a story that has none', async () => {
  const lab = await played(async (lab) => {
    for (const value of ['1', '2']) {
      await lab.write('n1', 'a', value);
      await lab.wait(100);
      await lab.read('n2', 'a');
    }
  });

  expect(staleReadVerdict(lab)).toMatch(/^No stale read/);
  expect(lostWriteVerdict(lab)).toMatch(/^No lost write/);
  expect(splitBrainVerdict(lab)).toMatch(/^No split brain/);
});

test.each([
  { open: true, cutFor: 30_000, arrives: true },
  { open: false, cutFor: 100, arrives: false },
])(
  'an entry outlives its sender only on an open connection (%o)',
  async ({ open, cutFor, arrives }) => {
    const lab = await played(async (lab) => {
      if (open) await lab.write('n1', 'earlier', '1');
      await lab.wait(100);
      lab.isolate('n1');
      await lab.write('n1', 'a', '1');
      await lab.wait(cutFor);
      lab.crash('n1');
    });

    expect(lab.running.get('n2')?.get('a')).toBe(arrives ? '1' : undefined);
  },
);
