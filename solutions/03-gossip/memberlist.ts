import { type Address, BadInput, type Env, type Milliseconds, type Timer, toBytes } from '#kit';
import { onMessage, onRequest } from './dispatch.ts';
import { gossipRound, send } from './dissemination.ts';
import { Departed, QueueFull } from './errors.ts';
import type { Hooks } from './hooks.ts';
import { leave, reap } from './leave.ts';
import type { Contact, VersionRange } from './messages.ts';
import { Metrics } from './metrics.ts';
import { Node } from './node.ts';
import { pingFor, probeRound } from './probe.ts';
import { join, pushPullInterval, pushPullRound } from './push-pull.ts';
import type { Broadcast } from './queue.ts';
import { announce } from './refutation.ts';
import { LAN, MAX_USER_BROADCASTS, type Settings } from './settings.ts';
import { isLive, type Member } from './table.ts';
import { callsBackWithin, repeat } from './timing.ts';
import {
  encodeMessage,
  MAX_META_BYTES,
  MAX_NAME_BYTES,
  Messenger,
  PART_OVERHEAD,
  PROTOCOL,
  type WireOptions,
} from './wire/index.ts';

export interface MemberlistOptions extends Omit<WireOptions, 'streamTimeout' | 'metrics'> {
  /** Must be unique in the cluster. */
  readonly name: string;
  readonly meta?: Uint8Array;
  /** Laid over `LAN`. */
  readonly settings?: Partial<Settings>;
  readonly hooks?: Hooks;
  readonly metrics?: Metrics;
  readonly applicationVersions?: VersionRange;
}

/** One member of a gossip cluster. */
export class Memberlist {
  private readonly loops: Timer[];

  /** Starts as a cluster of one. */
  static async start(env: Env, options: MemberlistOptions): Promise<Memberlist> {
    const { name, meta = new Uint8Array(), hooks = {}, metrics = new Metrics() } = options;
    const settings = { ...LAN, ...options.settings };
    if (name === '') throw new BadInput('A member needs a name.');
    refuseOver('A name', toBytes(name).length, MAX_NAME_BYTES);
    refuseOver('Meta', meta.length, MAX_META_BYTES);

    // Until the node exists, whatever arrives is as good as lost.
    let node: Node | undefined;
    const messenger = await Messenger.open(
      env,
      { ...options, streamTimeout: settings.streamTimeout, metrics },
      {
        onMessage: (message, from) => node && onMessage(node, message, from),
        onRequest: (request, from) => node && onRequest(node, request, from),
      },
    );
    node = new Node(name, env, settings, hooks, messenger, metrics);
    const versions = {
      protocol: { ...PROTOCOL, current: options.protocolVersion ?? PROTOCOL.current },
      application: options.applicationVersions ?? { min: 0, max: 0, current: 0 },
    };
    announce(node, { ...node.contact, incarnation: 1, meta, versions });
    return new Memberlist(node);
  }

  private constructor(private readonly node: Node) {
    const { env, settings } = node;
    const reapInterval = Number.isFinite(settings.reapAfter) ? settings.reapAfter / 4 : 0;
    this.loops = [
      repeat(env, settings.gossipInterval, () => gossipRound(node)),
      repeat(env, settings.probeInterval, () => probeRound(node)),
      repeat(
        env,
        () => pushPullInterval(node),
        () => pushPullRound(node),
      ),
      repeat(env, reapInterval, () => reap(node)),
    ];
  }

  get self(): Member {
    return this.node.self;
  }

  /** 0 when this member seems healthy to itself, and higher the less it does. */
  get healthScore(): number {
    return this.node.awareness.score;
  }

  get metrics(): Metrics {
    return this.node.metrics;
  }

  /** The members that are alive or suspect, this one included. */
  members(): Member[] {
    return this.node.members.all().filter(isLive);
  }

  /** A member in any state. One that is dead or has left is found until it is reaped. */
  member(name: string): Member | undefined {
    return this.node.members.get(name);
  }

  /** Gives how many of the addresses answered. Rejects with `JoinFailed` if none did. */
  async join(addresses: readonly Address[]): Promise<number> {
    return join(this.present, addresses);
  }

  /** Announces new meta. Resolves true once that has been sent often enough, or false on timeout. */
  async updateMeta(meta: Uint8Array, timeout: Milliseconds = 5000): Promise<boolean> {
    const { env, self } = this.present;
    refuseOver('Meta', meta.length, MAX_META_BYTES);
    return callsBackWithin(env, timeout, (done) => {
      announce(this.node, { ...self, meta, incarnation: self.incarnation + 1 }, done);
      if (this.members().length === 1) done();
    });
  }

  /** Gossips bytes to some members. To reach all, each receiver must broadcast what is new to it. */
  broadcast(payload: Uint8Array, options: Omit<Broadcast, 'bytes'> = {}): void {
    this.refuseIfFull();
    this.node.userBroadcasts.add({ ...options, bytes: this.fitting(payload) });
  }

  /** Throws `QueueFull` if `broadcast` would. */
  refuseIfFull(): void {
    if (this.node.userBroadcasts.size >= MAX_USER_BROADCASTS) {
      throw new QueueFull(`${MAX_USER_BROADCASTS} broadcasts are already waiting to be sent.`);
    }
  }

  /** Sends bytes to one member by UDP. */
  sendBestEffort(to: Address, payload: Uint8Array): void {
    this.fitting(payload);
    send(this.node, to, { type: 'user', payload });
  }

  /** Sends bytes to one member by TCP. They may be larger than a packet. */
  sendReliable(to: Address, payload: Uint8Array): Promise<void> {
    const { messenger, settings } = this.node;
    return messenger.deliver(to, { type: 'user', payload }, settings.streamTimeout);
  }

  /** Pings once, and gives the round trip's time, or `undefined` after `probeTimeout`. */
  ping(target: Contact): Promise<Milliseconds | undefined> {
    const { answers, env, settings } = this.node;
    return answers.expect(target, async (answer) => {
      const sentAt = env.clock.now();
      send(this.node, target.address, pingFor(this.node, target, answer));
      return (await answer.within(settings.probeTimeout)) ? env.clock.now() - sentAt : undefined;
    });
  }

  /** Says goodbye. See `leave`. The member goes on passing gossip along until `stop`. */
  async leave(timeout: Milliseconds = 5000): Promise<boolean> {
    return leave(this.present, timeout);
  }

  /** Falls silent. Without a `leave` first, the others will find this member dead. */
  async stop(): Promise<void> {
    this.node.stopped = true;
    for (const loop of this.loops) loop.cancel();
    for (const { timer } of this.node.suspicions.values()) timer?.cancel();
    await this.node.messenger.close();
  }

  private get present(): Node {
    const { node } = this;
    if (node.stopped || !isLive(node.self)) throw new Departed(`${node.name} has left or stopped.`);
    return node;
  }

  /** A user message, encoded. Throws `BadInput` if it would not fit a packet. */
  private fitting(payload: Uint8Array): Uint8Array {
    const bytes = encodeMessage({ type: 'user', payload });
    const limit = this.node.messenger.room - PART_OVERHEAD - (bytes.length - payload.length);
    refuseOver('A UDP message', payload.length, limit);
    return bytes;
  }
}

function refuseOver(what: string, length: number, limit: number): void {
  if (length > limit)
    throw new BadInput(`${what} of ${length} bytes is over the limit of ${limit}.`);
}
