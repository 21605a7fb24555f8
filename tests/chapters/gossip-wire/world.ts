import { test } from 'vitest';
import { concat, type Stream } from '#kit';
import { Simulation } from '#kit/sim';
import type { MemberState, PushPull } from '../../../solutions/03-gossip/messages.ts';
import { Metrics } from '../../../solutions/03-gossip/metrics.ts';
import {
  type Handlers,
  Messenger,
  PROTOCOL,
  SERF_VERSIONS,
  type WireOptions,
} from '../../../solutions/03-gossip/wire/index.ts';

export const VERSIONS = { protocol: PROTOCOL, application: SERF_VERSIONS };
export const PING = { type: 'ping', sequence: 1, name: 'b' } as const;
export const TIMEOUT = 1000;

export const key = (byte: number, length = 16) => new Uint8Array(length).fill(byte);
export const fromHex = (hex: string) => new Uint8Array(Buffer.from(hex, 'hex'));

export function member(name: string, changes: Partial<MemberState> = {}): MemberState {
  const identity = { name, address: '10.0.0.9:7946', incarnation: 1, meta: new Uint8Array() };
  return { ...identity, versions: VERSIONS, state: 'alive', ...changes };
}

export function pushPull(count: number): PushPull {
  const members = Array.from({ length: count }, (_, at) => member(`node${at}`));
  return { type: 'push-pull', join: true, members, userState: Uint8Array.of(1, 2, 3) };
}

/** A simulation in which every write to a stream arrives in two pieces, and nothing is reordered. */
export class World {
  readonly sim = new Simulation(1);

  constructor() {
    Object.assign(this.sim.network.conditions, { fragmentation: 1, latency: [1, 1] });
  }

  /** A messenger on a host of its own. By default it answers each request with the request. */
  async open(name: string, options: Partial<WireOptions> = {}, handlers: Partial<Handlers> = {}) {
    const env = this.sim.host(name).start();
    const metrics = new Metrics();
    const heard: unknown[] = [];
    const messenger = await Messenger.open(
      env,
      { bind: `${name}:7946`, streamTimeout: TIMEOUT, metrics, ...options },
      { onMessage: (message) => heard.push(message), onRequest: (request) => request, ...handlers },
    );
    const drops = () =>
      Object.fromEntries(
        Object.entries(metrics.all())
          .filter(([counter]) => counter.startsWith('dropped.'))
          .map(([counter, count]) => [counter.slice('dropped.'.length), count]),
      );
    return { env, messenger, address: messenger.address, metrics, heard, drops };
  }

  /** A host that sends and receives bare bytes. */
  async raw() {
    const { network } = this.sim.host('raw').start();
    const packets: Uint8Array[] = [];
    const socket = await network.bind('raw:1', (bytes) => packets.push(bytes));
    return { network, socket, packets, connect: (to: string) => network.connect(to, TIMEOUT) };
  }

  settle() {
    return this.sim.sleep(20);
  }
}

export function inWorld(script: (world: World) => Promise<void>) {
  const world = new World();
  return world.sim.run(() => script(world));
}

export function story(name: string, script: (world: World) => Promise<void>) {
  test(name, () => inWorld(script));
}

export async function readAll(stream: Stream) {
  const pieces: Uint8Array[] = [];
  for (let piece = await stream.read(); piece; piece = await stream.read()) pieces.push(piece);
  return concat(pieces);
}
