import type { Milliseconds, Timer } from '../env.ts';
import type { Random } from '../random.ts';
import { Host } from './host.ts';
import { SimNetwork } from './network.ts';
import { Recorder } from './recorder.ts';
import { Scheduler } from './scheduler.ts';
import { seededRandom } from './seeded.ts';

/** The bounds that turn a run that would never end into a failure. */
export interface Limits {
  /** The virtual time that the whole run may take. */
  readonly time: Milliseconds;
  /** The virtual time that one `Host.call` may take. */
  readonly patience: Milliseconds;
  /** How many messages and timers one process may start in a virtual second. */
  readonly rate: number;
}

const DEFAULT_LIMITS: Limits = { time: 3_600_000, patience: 60_000, rate: 20_000 };

/** A world of hosts on virtual time. Its seed decides everything that happens in it. */
export class Simulation {
  readonly limits: Limits;
  readonly scheduler: Scheduler;
  readonly trace = new Recorder(() => this.now);
  readonly network: SimNetwork;
  /** For the script's own choices, such as which host to crash. */
  readonly random: Random;
  readonly hosts: Host[] = [];
  private readonly hostsByName = new Map<string, Host>();
  private readonly checks: ((host: Host) => void)[] = [];
  private readonly waiters = new Set<() => boolean>();

  constructor(
    readonly seed: number,
    limits: Partial<Limits> = {},
  ) {
    this.limits = { ...DEFAULT_LIMITS, ...limits };
    this.scheduler = new Scheduler(this.limits.time, () => this.afterEvent());
    this.network = new SimNetwork(this);
    this.random = this.randomFor('script');
  }

  /** The true time since the run began. */
  get now(): Milliseconds {
    return this.scheduler.now;
  }

  /** The host whose code is running, if any. */
  get current(): Host | undefined {
    return this.scheduler.current?.host;
  }

  /** Runs the world until the script ends. Rejects with the first failure, the script's or not. */
  async run<T>(script: () => Promise<T>): Promise<T> {
    let done = false;
    const result = Promise.resolve().then(script);
    result.then(
      () => {
        done = true;
      },
      (error) => this.fail(error),
    );
    await this.scheduler.run(() => done);
    return result;
  }

  /** The host of this name, which is created on first use. */
  host(name: string): Host {
    const known = this.findHost(name);
    if (known) return known;
    const number = this.hosts.length + 1;
    const host = new Host(this, name, `10.0.${number >> 8}.${number & 255}`);
    this.hosts.push(host);
    this.hostsByName.set(name, host).set(host.ip, host);
    return host;
  }

  findHost(nameOrIp: string): Host | undefined {
    return this.hostsByName.get(nameOrIp);
  }

  randomFor(purpose: string): Random {
    return seededRandom(this.seed, purpose);
  }

  after(delay: Milliseconds, action: () => void): Timer {
    return this.scheduler.schedule(delay, action);
  }

  sleep(delay: Milliseconds): Promise<void> {
    return new Promise((resolve) => void this.after(delay, resolve));
  }

  /** Resolves true right after the event that makes the condition hold, or false after `timeout`. */
  until(condition: () => boolean, timeout: Milliseconds): Promise<boolean> {
    return new Promise((resolve) => {
      let expired = false;
      const timer = this.after(timeout, () => {
        expired = true;
      });
      this.waiters.add(() => {
        const holds = condition();
        if (!holds && !expired) return false;
        timer.cancel();
        resolve(holds);
        return true;
      });
    });
  }

  /** Runs a check after every event on any host. If it throws, the run fails there and then. */
  afterEach(check: (host: Host) => void): void {
    this.checks.push(check);
  }

  /** Adds the script's own words to the trace. */
  note(text: string): void {
    this.trace.remark('note', undefined, text);
  }

  fail(error: unknown): void {
    this.scheduler.fail(error);
  }

  private afterEvent(): boolean {
    const host = this.current;
    if (host) for (const check of this.checks) check(host);
    this.scheduler.current = undefined;

    // One at a time: what the first waiter does next may undo the condition of the second.
    for (const wake of this.waiters) {
      if (wake()) return this.waiters.delete(wake);
    }
    return false;
  }
}
