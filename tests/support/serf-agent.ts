import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { promisify } from 'node:util';
import { onTestFinished } from 'vitest';
import type { Stage } from '../../graders/harness/real.ts';

/** A row of `serf members -format=json`. */
interface Listed {
  readonly name: string;
  readonly status: string;
  readonly tags: Record<string, string>;
}

/** A real `serf agent` on loopback, which lasts no longer than the test. */
export async function startSerfAgent(stage: Stage, name: string, flags: readonly string[]) {
  const [port, rpcPort] = await stage.freePorts(2);
  const address = `127.0.0.1:${port}`;
  const rpc = `-rpc-addr=127.0.0.1:${rpcPort}`;
  // The agent gives a handler each event's name in a variable, and logs what the handler prints.
  const handler = '-event-handler=user=echo "handled $SERF_USER_EVENT=$(cat)"';
  const args = [
    'agent',
    `-node=${name}`,
    `-bind=${address}`,
    rpc,
    '-log-level=debug',
    handler,
    ...flags,
  ];
  const child = spawn('serf', args, { stdio: ['ignore', 'pipe', 'pipe'] });
  onTestFinished(() => void child.kill('SIGKILL'));
  await once(child, 'spawn');

  let log = '';
  for (const output of [child.stdout, child.stderr]) output.on('data', (text) => (log += text));
  await stage.until(`serf agent ${name} to start`, () => log.includes('Log data will now stream'));

  const serf = async (verb: string, ...rest: string[]): Promise<string> =>
    (await promisify(execFile)('serf', [verb, rpc, ...rest])).stdout;
  return {
    address,
    serf,
    log: () => log,
    kill: () => child.kill('SIGKILL'),
    async member(wanted: string): Promise<Listed | undefined> {
      const { members } = JSON.parse(await serf('members', '-format=json')) as {
        members: Listed[];
      };
      return members.find((member) => member.name === wanted);
    },
  };
}
