import type { Milliseconds } from '../env.ts';
import type { Random } from '../random.ts';
import type { Host } from './host.ts';
import type { Transmission } from './recorder.ts';
import type { Simulation } from './simulation.ts';

/** The weather on every link. */
export interface Conditions {
  /** The least and the most time that a trip takes. A wide range reorders datagrams. */
  latency: readonly [Milliseconds, Milliseconds];
  /** The chance that a datagram is lost. */
  loss: number;
  /** The chance that a datagram arrives twice. */
  duplication: number;
  /** The chance that one write to a stream arrives as two reads. */
  fragmentation: number;
}

/** A datagram, or one write to a stream, as it leaves its sender. */
export interface Packet {
  readonly from: Host;
  readonly to: Host;
  readonly bytes: Uint8Array;
  /** The same number for both directions of a stream. A datagram has none. */
  readonly stream: number | undefined;
}

/** Decides a packet's fate: call `pass` now, later, twice or never. */
export type Interceptor = (packet: Packet, pass: () => void) => void;

/** The wires between hosts, and what can go wrong with them. */
export class Links {
  readonly conditions: Conditions = { latency: [1, 5], loss: 0, duplication: 0, fragmentation: 0 };
  readonly random: Random;
  private readonly cuts = new Map<Host, Set<Host>>();
  private interceptors: readonly Interceptor[] = [];
  private readonly stalled = new Set<() => void>();

  constructor(protected readonly sim: Simulation) {
    this.random = sim.randomFor('network');
  }

  /** Cuts one direction. Datagrams are lost; streams stall, and go on when the link heals. */
  cut(from: Host, to: Host): void {
    this.sever(from, to);
    this.fault(`the link from ${from.name} to ${to.name} is cut`);
  }

  /** Cuts both directions between hosts in different groups. Other links are left as they are. */
  partition(...groups: readonly (readonly Host[])[]): void {
    for (const group of groups) {
      const others = groups.filter((other) => other !== group).flat();
      for (const from of group) for (const to of others) this.sever(from, to);
    }
    const names = groups.map((group) => group.map((host) => host.name).join(' '));
    this.fault(`partition: ${names.join(' | ')}`);
  }

  /** Cuts both directions between this host and every other that exists so far. */
  isolate(host: Host): void {
    const others = this.sim.hosts.filter((other) => other !== host);
    this.partition([host], others);
  }

  /** Restores every link. */
  heal(): void {
    this.cuts.clear();
    this.fault('the network heals');
    for (const resume of this.stalled) this.sim.scheduler.schedule(this.latency(), resume);
    this.stalled.clear();
  }

  /** Shows each packet from now on to the interceptor. Returns a way to remove it. */
  intercept(interceptor: Interceptor): () => void {
    this.interceptors = [...this.interceptors, interceptor];
    return () => {
      this.interceptors = this.interceptors.filter((other) => other !== interceptor);
    };
  }

  reaches(from: Host, to: Host): boolean {
    return !this.cuts.get(from)?.has(to);
  }

  latency(): Milliseconds {
    return this.random.between(...this.conditions.latency);
  }

  /** Calls back once, after the next heal. */
  onHeal(resume: () => void): void {
    this.stalled.add(resume);
  }

  /** Records a packet and runs it past the interceptors. Each copy that they pass is carried. */
  transmit(packet: Packet, carry: (record: Transmission) => void): void {
    const { interceptors } = this;
    const record = (): Transmission =>
      this.sim.trace.transmission(packet.from.name, packet.to.name, packet.bytes, packet.stream);
    let original: Transmission | undefined = record();

    const passFrom = (position: number): void => {
      const interceptor = interceptors[position];
      if (interceptor) {
        interceptor(packet, () => passFrom(position + 1));
      } else {
        carry(original ?? record());
        original = undefined;
      }
    };
    passFrom(0);
  }

  protected fault(text: string): void {
    this.sim.trace.remark('fault', undefined, text);
  }

  private sever(from: Host, to: Host): void {
    this.cuts.set(from, (this.cuts.get(from) ?? new Set<Host>()).add(to));
  }
}
