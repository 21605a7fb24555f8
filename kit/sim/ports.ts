import { formatAddress, parseAddress } from '../address.ts';
import type { Address, Listener } from '../env.ts';
import { messageOf, NetworkError } from '../errors.ts';
import type { Host } from './host.ts';
import type { Process } from './process.ts';

const FIRST_FREE_PORT = 32_768;
const THIS_HOST = new Set(['localhost', '127.0.0.1', '::1', '0.0.0.0', '::']);

/** Whether this name or IP, used on `host`, means `host` itself. */
export function isLocal(host: Host, name: string): boolean {
  return name === host.name || name === host.ip || THIS_HOST.has(name);
}

/** Like `parseAddress`, with the kind of error that a `Network` promises. */
export function endpoint(address: Address): { host: string; port: number } {
  try {
    return parseAddress(address);
  } catch (cause) {
    throw new NetworkError('unavailable', messageOf(cause), { cause });
  }
}

/** Who listens where, for one protocol. */
export class Ports<Handler> {
  private readonly taken = new Map<Address, { process: Process; handler: Handler }>();

  find(host: Host, port: number): { process: Process; handler: Handler } | undefined {
    return this.taken.get(formatAddress(host.ip, port));
  }

  open(process: Process, wanted: Address, handler: Handler): Listener {
    const { host } = process;
    let { host: name, port } = endpoint(wanted);
    if (!isLocal(host, name) || process.state === 'dead') {
      throw new NetworkError('unavailable', `${host.name} cannot listen on ${wanted}.`);
    }
    if (port === 0) for (port = FIRST_FREE_PORT; this.find(host, port); ) port++;
    if (this.find(host, port)) throw new NetworkError('in-use', `${wanted} is already in use.`);

    const address = formatAddress(host.ip, port);
    const owner = { process, handler };
    const free = (): void => {
      if (this.taken.get(address) === owner) this.taken.delete(address);
    };
    this.taken.set(address, owner);
    process.onDeath(free);
    return { address, close: async () => free() };
  }
}
