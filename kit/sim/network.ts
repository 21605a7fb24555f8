import { formatAddress } from '../address.ts';
import type { Address, Milliseconds, Network, Socket, Stream } from '../env.ts';
import { NetworkError } from '../errors.ts';
import type { Host } from './host.ts';
import { Lane } from './lane.ts';
import { Links } from './links.ts';
import { endpoint, isLocal, Ports } from './ports.ts';
import type { Process } from './process.ts';
import type { Transmission } from './recorder.ts';
import { SimStream } from './stream.ts';

type OnDatagram = (bytes: Uint8Array, from: Address) => void;
type OnStream = (stream: Stream) => void;

const MAX_DATAGRAM_BYTES = 65_507;

/** UDP and TCP over the simulated links. */
export class SimNetwork extends Links {
  private readonly sockets = new Ports<OnDatagram>();
  private readonly listeners = new Ports<OnStream>();
  private readonly streams = new Set<SimStream>();
  private connections = 0;

  /** Breaks every connection of this host at both ends, losing whatever is on its way. */
  resetStreams(host: Host): void {
    this.fault(`the connections of ${host.name} are reset`);
    for (const stream of [...this.streams].filter(({ process }) => process.host === host)) {
      stream.reset();
      stream.peer.reset();
    }
  }

  /** This network, as one process sees it. */
  attach(process: Process): Network {
    return {
      bind: async (address, onDatagram) => this.bind(process, address, onDatagram),
      listen: async (address, onStream) => this.listeners.open(process, address, onStream),
      connect: (address, timeout) => this.connect(process, address, timeout),
    };
  }

  private locate(from: Host, address: Address): { host: Host | undefined; port: number } {
    const { host: name, port } = endpoint(address);
    return { host: isLocal(from, name) ? from : this.sim.findHost(name), port };
  }

  /** A datagram to a malformed address is lost like any other. */
  private aim(from: Host, address: Address): { host: Host | undefined; port: number } {
    try {
      return this.locate(from, address);
    } catch {
      return { host: undefined, port: 0 };
    }
  }

  private bind(process: Process, wanted: Address, onDatagram: OnDatagram): Socket {
    const { address, close } = this.sockets.open(process, wanted, onDatagram);
    const from = process.host;
    let open = true;
    return {
      address,
      close: () => {
        open = false;
        return close();
      },
      send: (destination, bytes) => {
        const { host: to, port } = this.aim(from, destination);
        if (!open || !to || process.state === 'dead' || bytes.length > MAX_DATAGRAM_BYTES) return;
        process.spend();
        this.transmit({ from, to, bytes: new Uint8Array(bytes), stream: undefined }, (sent) => {
          if (!this.reaches(from, to) || this.random.chance(this.conditions.loss)) return;
          this.fly(sent, address, to, port);
          if (this.random.chance(this.conditions.duplication)) this.fly(sent, address, to, port);
        });
      },
    };
  }

  private fly(sent: Transmission, from: Address, to: Host, port: number): void {
    this.sim.scheduler.schedule(this.latency(), () => {
      const socket = this.sockets.find(to, port);
      socket?.process.schedule(0, () => {
        if (this.sockets.find(to, port) !== socket) return;
        sent.arrival ??= this.sim.now;
        socket.handler(sent.bytes.slice(), from);
      });
    });
  }

  private connect(process: Process, address: Address, timeout: Milliseconds): Promise<Stream> {
    return new Promise((resolve, reject) => {
      const { host: to, port } = this.locate(process.host, address);
      let waiting = true;
      const giveUp = (code: 'timeout' | 'refused', message: string): void => {
        waiting = false;
        reject(new NetworkError(code, message));
      };
      const timer = process.env.clock.after(timeout, () =>
        giveUp('timeout', `${address} did not accept a connection within ${timeout} ms.`),
      );
      if (!to) return;

      const there = new Lane(this.sim.scheduler, this, process.host, to);
      const back = new Lane(this.sim.scheduler, this, to, process.host);
      there.carry(() => {
        if (!waiting || process.state === 'dead') return;
        const stream = this.accept(process, to, port, there, back);
        const answer = (): void => {
          timer.cancel();
          if (!stream) giveUp('refused', `Nothing is listening on ${address}.`);
          else if (waiting) resolve(stream);
          else stream.close();
        };
        back.carry(() => process.schedule(0, answer));
      });
    });
  }

  /** Gives the listener, if there is one, its end of a new connection. Returns the caller's end. */
  private accept(
    caller: Process,
    to: Host,
    port: number,
    there: Lane,
    back: Lane,
  ): Stream | undefined {
    const listener = this.listeners.find(to, port);
    if (!listener) return undefined;

    const id = ++this.connections;
    const end = (process: Process, remote: Address, outward: Lane): SimStream => {
      const gone = (): void => void this.streams.delete(stream);
      const stream = new SimStream(this, id, process, remote, outward, gone);
      this.streams.add(stream);
      return stream;
    };
    const near = end(caller, formatAddress(to.ip, port), there);
    const far = end(listener.process, formatAddress(caller.host.ip, 49_152 + (id % 16_384)), back);
    near.peer = far;
    far.peer = near;
    listener.process.schedule(0, () => listener.handler(far));
    return near;
  }
}
