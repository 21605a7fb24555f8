import type { Milliseconds } from '#kit';
import type { Simulation } from '#kit/sim';
import {
  type Lab,
  type NodeName,
  type Scenario,
  SimulatedLab,
} from '../../starter/01-replicated-kv/index.ts';
import { check } from '../harness/index.ts';
import { SETTLE } from './cluster.ts';

/** A client's request. `began` and `ended` count events, so that no two are equal. */
interface Operation {
  readonly node: NodeName;
  readonly key: string;
  readonly value: string | undefined;
  readonly began: number;
  /** Infinite for a write that was never acknowledged, since it may yet take effect. */
  ended: number;
}

interface Write extends Operation {
  /** The nodes that were leaders when it began. */
  readonly leaders: readonly NodeName[];
}

interface Read extends Operation {
  /** What the running nodes held under the key when it ended. */
  readonly copies: readonly (string | undefined)[];
}

/** Plays a scenario, and keeps its own record of what clients were told and what nodes held. */
export class Witness {
  readonly writes: Write[] = [];
  readonly reads: Read[] = [];
  /** The writes that a node held at the moment it crashed. */
  readonly heldByTheDead = new Set<Write>();
  private readonly lab: SimulatedLab;
  private events = 0;

  /** Runs the scenario. Then it heals the network and waits, to see what damage lasts. */
  static async watch(sim: Simulation, scenario: Scenario): Promise<Witness> {
    const witness = new Witness(sim);
    await scenario(witness.watchedLab());
    witness.lab.heal();
    await sim.sleep(SETTLE);
    check(
      witness.acknowledged.length > 0,
      'No write was acknowledged in this scenario, so no promise to a client was broken.',
    );
    return witness;
  }

  private constructor(sim: Simulation) {
    this.lab = new SimulatedLab(sim);
  }

  get acknowledged(): Write[] {
    return this.writes.filter(({ ended }) => Number.isFinite(ended));
  }

  get leaders(): NodeName[] {
    const running = [...this.lab.running];
    return running.filter(([, node]) => node.status().role === 'leader').map(([name]) => name);
  }

  valueOn(name: NodeName, key: string): string | undefined {
    return this.lab.running.get(name)?.get(key);
  }

  copiesOf(key: string): (string | undefined)[] {
    return [...this.lab.running.values()].map((node) => node.get(key));
  }

  /** The other writes to the same key that could rightly have replaced this one by `moment`. */
  rivalsOf(write: Write, moment = Number.POSITIVE_INFINITY): Write[] {
    return this.writes.filter(
      (other) =>
        other !== write &&
        other.key === write.key &&
        other.ended > write.began &&
        other.began < moment,
    );
  }

  private watchedLab(): Lab {
    const { lab } = this;
    return {
      start: (replication) => lab.start(replication),
      write: (node, key, value) => this.write(node, key, value),
      read: (node, key) => this.read(node, key),
      isolate: (node) => lab.isolate(node),
      heal: () => lab.heal(),
      crash: (node) => this.crash(node),
      promote: (node) => lab.promote(node),
      follow: (node, leader) => lab.follow(node, leader),
      wait: (duration: Milliseconds) => lab.wait(duration),
    };
  }

  private async write(node: NodeName, key: string, value: string): ReturnType<Lab['write']> {
    const began = ++this.events;
    const { leaders } = this;
    const write = { node, key, value, began, ended: Number.POSITIVE_INFINITY, leaders };
    this.writes.push(write);
    const result = await this.lab.write(node, key, value);
    if (result) write.ended = ++this.events;
    return result;
  }

  private async read(node: NodeName, key: string): Promise<string | undefined> {
    const began = ++this.events;
    const value = await this.lab.read(node, key);
    this.reads.push({ node, key, value, began, ended: ++this.events, copies: this.copiesOf(key) });
    return value;
  }

  private crash(node: NodeName): void {
    for (const write of this.writes) {
      if (this.valueOn(node, write.key) === write.value) this.heldByTheDead.add(write);
    }
    this.lab.crash(node);
  }
}
