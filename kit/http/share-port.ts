import type { Socket } from 'node:net';
import type { FastifyInstance } from 'fastify';
import type { Address, Env, Listener, Stream } from '../env.ts';
import { TcpStream } from '../real/stream.ts';
import { listenForSockets } from '../real/tcp.ts';
import { FRAME_MARK } from '../rpc/frames.ts';

/** How long a new connection may take to send its first byte. */
const FIRST_BYTE_TIMEOUT = 60_000;

/**
 * A real `Env` whose `network.listen` also serves HTTP: a connection that starts like an RPC frame
 * goes to the listener, and any other to `http`. Add every route before listening. Closing the
 * listener ends the HTTP connections too.
 */
export function sharePort(env: Env, http: FastifyInstance): Env {
  const listen: Env['network']['listen'] = (address, onStream) => share(http, address, onStream);
  return { ...env, network: { ...env.network, listen } };
}

async function share(
  http: FastifyInstance,
  address: Address,
  onStream: (stream: Stream) => void,
): Promise<Listener> {
  await http.ready();
  const ours = new Set<Socket>();
  const listener = await listenForSockets(address, (socket) => {
    ours.add(socket);
    socket.once('close', () => ours.delete(socket));
    peek(socket, (firstByte) => {
      if (firstByte === FRAME_MARK) {
        ours.delete(socket);
        onStream(new TcpStream(socket));
      } else {
        http.server.emit('connection', socket);
        socket.resume();
      }
    });
  });
  // Node starts to enforce a server's time limits on this event.
  http.server.emit('listening');

  return {
    address: listener.address,
    close() {
      for (const socket of ours) socket.destroy();
      return listener.close();
    },
  };
}

/** Shows the first byte, and leaves the socket paused with nothing taken from it. */
function peek(socket: Socket, onFirstByte: (byte: number | undefined) => void): void {
  const drop = (): void => void socket.destroy();
  socket.setTimeout(FIRST_BYTE_TIMEOUT).on('timeout', drop).on('end', drop).on('error', drop);
  socket.once('data', (bytes) => {
    socket.setTimeout(0).off('timeout', drop).off('end', drop);
    socket.pause().unshift(bytes);
    onFirstByte(bytes[0]);
  });
}
