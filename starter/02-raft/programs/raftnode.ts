import { join } from 'node:path';
import { Command } from 'commander';
import { type Address, BadInput, parseAddress, Rpc } from '#kit';
import { addressListFlag, countFlag, runProgram, untilSignal } from '#kit/program';
import { realEnv } from '#kit/real';
import { startKvServer } from '../service.ts';

interface Flags {
  readonly id: number;
  readonly peers: readonly Address[];
  readonly join?: boolean;
  readonly dataDir?: string;
}

const program = new Command('raftnode')
  .description('Runs one server of a key-value store that Raft replicates.')
  .requiredOption('--id <number>', 'the place of this server in --peers, from 1', countFlag)
  .requiredOption('--peers <addresses>', 'every server, with commas between them', addressListFlag)
  .option('--join', 'found no cluster: wait to be added to one by `raftctl add`')
  .option('--data-dir <folder>', 'where the log is kept (default: .workbook/data/raftnode-PORT)');

async function main(flags: Flags): Promise<void> {
  const id = String(flags.id);
  const address = flags.peers[flags.id - 1];
  if (!address) {
    throw new BadInput(`--id=${id} is not in --peers, which lists 1 to ${flags.peers.length}.`);
  }
  const dataDir =
    flags.dataDir ?? join('.workbook', 'data', `raftnode-${parseAddress(address).port}`);
  const env = realEnv({ name: `node ${id}`, dataDir });
  const rpc = new Rpc(env);
  const raft = await startKvServer(env, { id, rpc });
  await rpc.listen(address);

  const founders = flags.peers.map((peer, at) => ({
    id: String(at + 1),
    address: peer,
    voter: true,
  }));
  if (!flags.join) await raft.bootstrap(founders);
  // Once there is a log, it says who the members are, whatever --peers says.
  const members = raft.status().configuration.members.map((member) => member.address);
  env.trace.log(`listens on ${address}, with data in ${dataDir} and members [${members}]`);

  const diskError = await Promise.race([raft.stopped, untilSignal().then(() => undefined)]);
  await Promise.all([raft.stop(), rpc.close()]);
  if (diskError) throw diskError;
}

await runProgram(program, () => main(program.opts<Flags>()));
