import { Command, Option } from 'commander';
import { type Address, BadInput, formatAddress, type Milliseconds, parseAddress } from '#kit';
import { createHttp, sharePort } from '#kit/http';
import { addressFlag, countFlag, portFlag, runProgram, untilSignal } from '#kit/program';
import { realEnv } from '#kit/real';
import { isSameAddress } from '../address.ts';
import type { NodeOptions, Replication } from '../context.ts';
import { SYNC_TIMEOUT } from '../limits.ts';
import { KvNode } from '../node.ts';
import { addRoutes } from './routes.ts';

const MAX_SYNC_TIMEOUT: Milliseconds = 600_000;

const API = `
HTTP, on any node:
  GET    /kv/KEY    read this node's copy
  PUT    /kv/KEY    set the key to the body
  POST   /kv/KEY    append the body
  DELETE /kv/KEY    delete the key
  GET    /status    show the role, the position and the followers
  POST   /promote   make this node a leader
  POST   /follow    follow the node whose host:port is the body`;

interface Flags {
  readonly role: 'leader' | 'follower';
  readonly leader?: Address;
  readonly port: number;
  readonly bind: string;
  readonly replication: Replication;
  readonly syncTimeout: Milliseconds;
}

const program = new Command('kvstore')
  .description('One node of a replicated key-value store. It keeps its data in memory only.')
  .addOption(
    new Option('--role <role>', 'what the node starts as')
      .choices(['leader', 'follower'])
      .makeOptionMandatory(),
  )
  .option('--leader <host:port>', 'the node that a follower copies', addressFlag)
  .option('--port <port>', 'the one port for clients and for other nodes', portFlag, 8000)
  .option('--bind <host>', 'the address to listen on, and to give to other nodes', '127.0.0.1')
  .addOption(
    new Option('--replication <mode>', 'whether this node, as leader, waits for followers')
      .choices(['sync', 'async'])
      .default('sync'),
  )
  .option('--sync-timeout <ms>', 'how long a write waits for followers', countFlag, SYNC_TIMEOUT)
  .addHelpText('after', API);

function nodeOptions({ role, leader, port, bind, replication, syncTimeout }: Flags): NodeOptions {
  if (role === 'follower' && !leader) {
    throw new BadInput('A follower needs --leader, such as --leader=localhost:8000.');
  }
  if (role === 'leader' && leader) throw new BadInput('--leader is only for --role=follower.');
  if (bind === '0.0.0.0' || bind === '::') {
    throw new BadInput(`--bind needs an address at which others can reach us, not ${bind}.`);
  }
  if (syncTimeout > MAX_SYNC_TIMEOUT) {
    throw new BadInput(`--sync-timeout can be at most ${MAX_SYNC_TIMEOUT}.`);
  }
  const address = formatAddress(bind, port);
  if (leader && isSameAddress(leader, address)) {
    throw new BadInput(`--leader is this node's own address. Give the follower another --port.`);
  }
  return { address, leader, replication, syncTimeout };
}

await runProgram(program, async () => {
  const options = nodeOptions(program.opts<Flags>());
  const env = realEnv({ name: `kvstore:${parseAddress(options.address).port}` });
  const http = createHttp();
  addRoutes(http, () => node);
  const node: KvNode = await KvNode.start(sharePort(env, http), options);
  env.trace.log(`Listening on ${node.address}.`);
  await untilSignal();
  await node.stop();
});
