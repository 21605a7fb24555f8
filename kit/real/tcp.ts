import { once } from 'node:events';
import { type AddressInfo, createServer, Socket } from 'node:net';
import { formatAddress } from '../address.ts';
import type { Address, Listener, Milliseconds, Stream } from '../env.ts';
import { NetworkError } from '../errors.ts';
import { tryEachIp } from './addresses.ts';
import { realClock } from './clock.ts';
import { TcpStream } from './stream.ts';

/** Keep-alive probes let us drop the connections of a machine that vanished. */
const ACCEPTED = { allowHalfOpen: true, keepAlive: true, keepAliveInitialDelay: 30_000 };

export function listen(address: Address, onStream: (stream: Stream) => void): Promise<Listener> {
  return listenForSockets(address, (socket) => onStream(new TcpStream(socket)));
}

/** Like `listen`, for glue that needs Node's own sockets. */
export function listenForSockets(
  address: Address,
  onSocket: (socket: Socket) => void,
): Promise<Listener> {
  return tryEachIp('listen on', address, async (host, port) => {
    const server = createServer({ ...ACCEPTED, noDelay: true }, onSocket);
    await once(server.listen({ host, port }), 'listening');
    // From here on an error means that one connection was not accepted, which its caller sees.
    server.on('error', () => {});
    const bound = server.address() as AddressInfo;
    return {
      address: formatAddress(bound.address, bound.port),
      // The port is free at once. Node's callback would also wait for the accepted streams.
      close: async () => void server.close(),
    };
  });
}

export function connect(address: Address, timeout: Milliseconds): Promise<Stream> {
  return new Promise((resolve, reject) => {
    const patience = new AbortController();
    const giveUp = (): void => {
      const message = `${address} did not accept a connection within ${timeout} ms.`;
      reject(new NetworkError('timeout', message));
      patience.abort();
    };
    // After a stall Node runs timers before I/O, so let it look once more for the peer's answer.
    let timer = realClock.after(timeout, () => {
      timer = realClock.after(0, giveUp);
    });
    tryEachIp('connect to', address, (host, port) => dial(host, port, patience.signal))
      .finally(() => timer.cancel())
      .then(resolve, reject);
  });
}

async function dial(host: string, port: number, signal: AbortSignal): Promise<Stream> {
  signal.throwIfAborted();
  const socket = new Socket({ allowHalfOpen: true });
  try {
    await once(socket.connect({ host, port }), 'connect', { signal });
    return new TcpStream(socket.setNoDelay(true), formatAddress(host, port));
  } catch (error) {
    socket.destroy();
    throw error;
  }
}
