import { expect } from 'vitest';
import {
  PATIENT,
  startServer,
  startServers,
  untilHolds,
} from '../../graders/01-replicated-kv/processes.ts';
import { real } from '../../graders/harness/real.ts';
import { MAX_KEY_BYTES, MAX_VALUE_BYTES } from '../../solutions/01-replicated-kv/index.ts';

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
    return `${status} ${(json as { error: string }).error}`;
  };
  await stage.curl('PUT', `${leader.url}/kv/big`, 'x'.repeat(MAX_VALUE_BYTES));

  expect(await refusal('POST', '/kv/big', 'x')).toMatch(/^413 A value .* over the limit/);
  expect(await refusal('PUT', `/kv/${'k'.repeat(MAX_KEY_BYTES + 1)}`)).toMatch(/^413 A key/);
  expect(await refusal('PUT', '/kv/', 'x')).toBe('400 The key is empty.');
  expect(await refusal('POST', '/follow', 'nowhere')).toMatch(/^400 "nowhere" is not an address/);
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

  expect(await story('stale-read')).toMatch(/"locked" on n1: success.*on n3: "open"/s);
  expect(await story('lost-write')).toMatch(/"paid" on n1: success.*crashes.*on n2: "placed"/s);
  const split = await story('split-brain', '--messages', '--seed=7');
  expect(split).toMatch(/kv\.Replicate.*on n1: "red".*on n2: "blue"/s);
  expect(await story('split-brain', '--messages', '--seed=7')).toBe(split);
});
