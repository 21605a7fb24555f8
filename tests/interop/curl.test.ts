import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { expect } from 'vitest';
import { PATIENT, startServers } from '../../graders/01-replicated-kv/processes.ts';
import { real } from '../../graders/harness/real.ts';

async function curl(...args) {
  const { stdout } = await promisify(execFile)('curl', ['-sS', '--noproxy', '*', ...args]);
  return JSON.parse(stdout);
}

real('curl writes to kvstore and reads from a follower', async (stage) => {
  const [leader, first, second] = await startServers(stage, [PATIENT]);
  const write = (server, key, value) =>
    curl('-X', 'PUT', `${server.address}/kv/${key}`, '-d', value);

  expect(await write(leader, 'name', 'Douglas')).toEqual({ success: true, replicated_to: 2 });
  expect(await curl(`${first.address}/kv/name`)).toEqual({ key: 'name', value: 'Douglas' });

  // curl calls this a form, and it must still be stored as it stands.
  const awkward = 'a=1&b=50% größe+';
  expect(await write(first, 'form', awkward)).toMatchObject({ success: true });
  expect(await curl(`${second.address}/kv/form`)).toMatchObject({ value: awkward });
});
