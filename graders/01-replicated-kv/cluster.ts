import { type Address, type Env, ExpectedError, type Milliseconds } from '#kit';
import type { Host, Simulation } from '#kit/sim';
import {
  type Command,
  KvNode,
  type NodeOptions,
  type Status,
  type WriteResult,
} from '../../starter/01-replicated-kv/index.ts';
import { check, eventually, Unmet, Wire } from '../harness/index.ts';

/** Long enough for any correct node to catch up on a healthy network. */
export const SETTLE: Milliseconds = 5000;
/** Many round trips on a healthy network, and less than any timeout. */
export const MOMENT: Milliseconds = 80;

export const set = (key: string, value: string): Command => ({ op: 'set', key, value });
export const append = (key: string, value: string): Command => ({ op: 'append', key, value });
export const remove = (key: string): Command => ({ op: 'delete', key });

export function addressOf(name: string): Address {
  return `${name}:8000`;
}

/** A value, for a failure message. */
export function show(value: string | undefined): string {
  if (value === undefined) return 'nothing';
  return value.length > 80 ? `${value.length} characters` : JSON.stringify(value);
}

/** How a write ended, for a failure message. */
export function showOutcome(outcome: WriteResult | Error): string {
  return outcome instanceof Error
    ? `was rejected with ${outcome.name} (${outcome.message})`
    : `succeeded with ${JSON.stringify(outcome)}`;
}

interface Settings extends Omit<NodeOptions, 'address'> {
  /** Changes the `Env` that the node is handed. */
  readonly adapt?: (env: Env) => Env;
}

/** A node on a simulated host of its own. */
export class Member {
  readonly host: Host;
  readonly address: Address;
  private node!: KvNode;

  static async start(sim: Simulation, name: string, settings: Settings = {}): Promise<Member> {
    const member = new Member(sim, name, settings);
    await member.restart();
    return member;
  }

  private constructor(
    private readonly sim: Simulation,
    readonly name: string,
    private readonly settings: Settings,
  ) {
    this.host = sim.host(name);
    this.address = addressOf(name);
  }

  /** Starts a new process, which remembers nothing. */
  async restart(): Promise<void> {
    this.host.crash();
    this.host.start();
    const { adapt = (env) => env, ...settings } = this.settings;
    const options = { ...settings, address: this.address };
    this.node = await this.host.call('KvNode.start', (env) => KvNode.start(adapt(env), options));
  }

  get(key: string): string | undefined {
    return this.node.get(key);
  }

  get status(): Status {
    return this.node.status();
  }

  /** A write that may fail. */
  async attempt(command: Command): Promise<WriteResult | ExpectedError> {
    try {
      return await this.host.call('write', () => this.node.write(command));
    } catch (error) {
      if (error instanceof ExpectedError) return error;
      throw error;
    }
  }

  /** A write that may end in any way, even with a bug. */
  outcomeOf(command: Command): Promise<WriteResult | Error> {
    return this.host.call('write', () => this.node.write(command).catch((error: Error) => error));
  }

  /** A write that must succeed. */
  async write(command: Command): Promise<WriteResult> {
    const outcome = await this.attempt(command);
    if (!(outcome instanceof Error)) return outcome;
    throw new Unmet(`A write on ${this.name} should have succeeded, but ${showOutcome(outcome)}.`);
  }

  promote(): Promise<void> {
    this.sim.note(`${this.name} is promoted`);
    return this.host.call('promote', () => this.node.promote());
  }

  follow(leader: Member): Promise<void> {
    this.sim.note(`${this.name} is told to follow ${leader.name}`);
    return this.host.call('follow', () => this.node.follow(leader.address));
  }

  /** Fails the test with the rule, unless the key has this value now. */
  mustHold(key: string, value: string | undefined, rule: string): void {
    check(this.get(key) === value, () => this.mismatch(key, value, rule));
  }

  /** Fails the test with the rule, unless the key comes to have this value. */
  mustReach(key: string, value: string | undefined, rule: string): Promise<void> {
    const explanation = (): string => this.mismatch(key, value, rule);
    return eventually(this.sim, SETTLE, () => this.get(key) === value, explanation);
  }

  private mismatch(key: string, value: string | undefined, rule: string): string {
    const found = show(this.get(key));
    return `${rule}\n${this.name} has ${found} under "${key}", and should have ${show(value)}.`;
  }
}

export interface Cluster {
  readonly n1: Member;
  readonly n2: Member;
  readonly n3: Member;
  readonly wire: Wire;
}

/** Starts n1 as the leader, and waits until n2 and n3 follow it. */
export async function startCluster(sim: Simulation, settings: Settings = {}): Promise<Cluster> {
  const wire = new Wire(sim);
  const n1 = await Member.start(sim, 'n1', settings);
  const n2 = await Member.start(sim, 'n2', { ...settings, leader: n1.address });
  const n3 = await Member.start(sim, 'n3', { ...settings, leader: n1.address });
  await joined(sim, n1, n2, n3);
  return { n1, n2, n3, wire };
}

/** Waits until the leader knows the followers, and they are in its history. */
export function joined(sim: Simulation, leader: Member, ...followers: Member[]): Promise<void> {
  const outsider = (): Member | undefined =>
    followers.find(
      ({ address, status }) =>
        status.history !== leader.status.history || !leader.status.followers.includes(address),
    );
  return eventually(
    sim,
    SETTLE,
    () => !outsider(),
    () => `${outsider()?.name} never checked in with ${leader.name} and joined its history.`,
  );
}
