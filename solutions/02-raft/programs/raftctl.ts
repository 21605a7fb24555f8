import { Command, Option } from 'commander';
import { type Address, ExpectedError, Rpc, RpcError } from '#kit';
import { addressFlag, addressListFlag, runProgram } from '#kit/program';
import { realEnv } from '#kit/real';
import { AddVoter, GetStatus, RemoveServer, Transfer } from '../api.ts';
import { KvClient } from '../client.ts';
import { isVoter } from '../quorum.ts';
import { DEFAULT_SETTINGS } from '../settings.ts';
import type { Status } from '../status.ts';
import { parseCommand } from './command-text.ts';

const DEFAULT_PEERS = 'localhost:8001,localhost:8002,localhost:8003';
const STATUS_TIMEOUT = 2000;

const env = realEnv({ name: 'raftctl', log: false });
const rpc = new Rpc(env);

const program = new Command('raftctl')
  .description('Talks to a cluster of raftnode servers.')
  .addOption(
    new Option('--peers <addresses>', 'where to look for servers, with commas between them')
      .argParser(addressListFlag)
      .default(addressListFlag(DEFAULT_PEERS), DEFAULT_PEERS),
  );

function peers(): Address[] {
  return program.opts<{ peers: Address[] }>().peers;
}

function client(attemptTimeout?: number): KvClient {
  return new KvClient(env, rpc, { servers: peers(), ...(attemptTimeout && { attemptTimeout }) });
}

async function statusLine(address: Address): Promise<string | undefined> {
  try {
    return describe(await rpc.call(address, GetStatus, undefined, STATUS_TIMEOUT));
  } catch (error) {
    if (error instanceof RpcError) return undefined;
    throw error;
  }
}

function describe({ id, role, term, commitIndex, configuration }: Status): string {
  const title = role === 'follower' && !isVoter(configuration, id) ? 'non-voter' : role;
  return `Node ${id}: ${title.toUpperCase().padEnd(7)} (term ${term}, commit index ${commitIndex})`;
}

program
  .command('status')
  .description('show what each server believes')
  .action(async () => {
    const lines = await Promise.all(peers().map(statusLine));
    if (!lines.some(Boolean))
      throw new ExpectedError(`No server answers at ${peers().join(', ')}.`);
    console.log(lines.map((line, at) => line ?? `No answer from ${peers()[at]}`).join('\n'));
  });

program
  .command('apply')
  .description('replicate a command')
  .argument('<command...>', '"SET x = 10", "APPEND x = 1" or "DELETE x"')
  .action(async (words: string[]) => {
    const { index } = await client().apply(parseCommand(words.join(' ')));
    console.log(`Applied at index ${index}`);
  });

program
  .command('get')
  .description('read a key, linearizably')
  .argument('<key>')
  .action(async (key: string) => {
    const value = await client().get(key);
    if (value === undefined) throw new ExpectedError(`There is no key "${key}".`);
    console.log(value);
  });

program
  .command('add')
  .description('add a server that was started with --join')
  .argument('<id>')
  .argument('<address>', 'where it listens', addressFlag)
  .action(async (id: string, address: Address) => {
    const patient = client(2 * DEFAULT_SETTINGS.catchUpTimeout);
    const index = await patient.callLeader(AddVoter, { id, address });
    console.log(`Node ${id} is a voter from index ${index}`);
  });

program
  .command('remove')
  .description('remove a server')
  .argument('<id>')
  .action(async (id: string) => {
    const index = await client().callLeader(RemoveServer, { id });
    console.log(`Node ${id} was removed at index ${index}`);
  });

program
  .command('transfer')
  .description('ask the leader to hand over to another server')
  .argument('<id>')
  .action(async (id: string) => {
    const moved = await client().callLeader(Transfer, { id });
    console.log(moved ? `The leader has made way for node ${id}` : `Node ${id} is the leader`);
  });

await runProgram(program, () => rpc.close());
