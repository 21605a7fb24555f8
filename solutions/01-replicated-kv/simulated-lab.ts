import { type Address, BadInput, ExpectedError, type Milliseconds } from '#kit';
import type { Simulation } from '#kit/sim';
import type { Replication } from './context.ts';
import { type Lab, NODE_NAMES, type NodeName } from './lab.ts';
import { CHECK_IN_INTERVAL } from './limits.ts';
import type { WriteResult } from './messages.ts';
import { KvNode } from './node.ts';

function addressOf(name: NodeName): Address {
  return `${name}:8000`;
}

/** A write that a client asked for. */
export interface LabWrite {
  readonly key: string;
  readonly value: string;
  acknowledged: boolean;
}

/** A read that a client made. */
export interface LabRead {
  readonly node: NodeName;
  readonly key: string;
  readonly value: string | undefined;
  /** The latest write to the key that had been acknowledged when the read began. */
  readonly after: LabWrite | undefined;
}

/** The lab on the simulator. It notes in the trace what each client asked, and what it was told. */
export class SimulatedLab implements Lab {
  /** The nodes that have not crashed. */
  readonly running = new Map<NodeName, KvNode>();
  /** In the order that they began. */
  readonly writes: LabWrite[] = [];
  readonly reads: LabRead[] = [];

  constructor(private readonly sim: Simulation) {}

  async start(replication: Replication): Promise<void> {
    if (this.sim.hosts.length > 0) throw new BadInput('The lab has already been started.');
    for (const name of NODE_NAMES) {
      const leader = name === 'n1' ? undefined : addressOf('n1');
      const options = { address: addressOf(name), leader, replication };
      const host = this.sim.host(name);
      host.start();
      this.running.set(name, await host.call('start', (env) => KvNode.start(env, options)));
    }
    await this.wait(CHECK_IN_INTERVAL / 2);
    this.sim.note(`n1 leads n2 and n3, with ${replication} replication`);
  }

  async write(name: NodeName, key: string, value: string): Promise<WriteResult | undefined> {
    const pending = this.on(name, 'write', (node) => node.write({ op: 'set', key, value }));
    const asked = `write ${key}=${JSON.stringify(value)} on ${name}`;
    const write = { key, value, acknowledged: false };
    this.writes.push(write);
    try {
      const result = await pending;
      write.acknowledged = true;
      this.sim.note(`${asked}: success, replicated to ${result.replicatedTo}`);
      return result;
    } catch (error) {
      if (!(error instanceof ExpectedError)) throw error;
      this.sim.note(`${asked}: ${error.message}`);
      return undefined;
    }
  }

  async read(name: NodeName, key: string): Promise<string | undefined> {
    const after = this.writes.findLast((write) => write.key === key && write.acknowledged);
    const value = await this.on(name, 'read', (node) => node.get(key));
    this.reads.push({ node: name, key, value, after });
    this.sim.note(`read ${key} on ${name}: ${JSON.stringify(value) ?? 'not found'}`);
    return value;
  }

  isolate(name: NodeName): void {
    this.node(name);
    this.sim.network.isolate(this.sim.host(name));
  }

  heal(): void {
    this.sim.network.heal();
  }

  crash(name: NodeName): void {
    this.node(name);
    this.sim.host(name).crash();
    this.running.delete(name);
  }

  async promote(name: NodeName): Promise<void> {
    await this.on(name, 'promote', (node) => node.promote());
  }

  async follow(name: NodeName, leader: NodeName): Promise<void> {
    await this.on(name, 'follow', (node) => node.follow(addressOf(leader)));
  }

  wait(duration: Milliseconds): Promise<void> {
    return this.sim.sleep(duration);
  }

  private on<T>(name: NodeName, label: string, use: (node: KvNode) => T | Promise<T>): Promise<T> {
    const node = this.node(name);
    return this.sim.host(name).call(label, () => use(node));
  }

  private node(name: NodeName): KvNode {
    const node = this.running.get(name);
    if (node) return node;
    throw new BadInput(`${name} is not running: it crashed, or \`lab.start\` was not awaited.`);
  }
}
