import { createSocket, type Socket as UdpSocket } from 'node:dgram';
import { once } from 'node:events';
import { isIP, isIPv6 } from 'node:net';
import { formatAddress, parseAddress } from '../address.ts';
import type { Address, Socket } from '../env.ts';
import { ipsOf, tryEachIp } from './addresses.ts';
import { plain } from './plain.ts';

/** A datagram that cannot be sent is one more that was lost. */
function lose(): void {}

export async function bind(
  address: Address,
  onDatagram: (bytes: Uint8Array, from: Address) => void,
): Promise<Socket> {
  const socket = await tryEachIp('listen on', address, open);
  socket.on('error', lose);
  socket.on('message', (bytes, from) => {
    onDatagram(plain(bytes), formatAddress(from.address, from.port));
  });

  const { address: ip, port } = socket.address();
  const sending = new Set<Promise<unknown>>();
  let closing: Promise<void> | undefined;
  return {
    address: formatAddress(ip, port),
    send(to, bytes) {
      if (closing !== undefined) return;
      const sent = send(socket, isIP(ip), to, new Uint8Array(bytes)).catch(lose);
      sending.add(sent);
      void sent.then(() => sending.delete(sent));
    },
    close() {
      // A farewell that was sent just before must still leave.
      socket.removeAllListeners('message');
      closing ??= Promise.all(sending).then(() => new Promise((done) => void socket.close(done)));
      return closing;
    },
  };
}

async function open(ip: string, port: number): Promise<UdpSocket> {
  const socket = createSocket(isIPv6(ip) ? 'udp6' : 'udp4');
  try {
    await once(socket.bind(port, ip), 'listening');
    return socket;
  } catch (error) {
    socket.close();
    throw error;
  }
}

async function send(
  socket: UdpSocket,
  family: number,
  to: Address,
  bytes: Uint8Array,
): Promise<void> {
  const { host, port } = parseAddress(to);
  const ip = (await ipsOf(host)).find((candidate) => isIP(candidate) === family);
  if (ip) await new Promise((done) => socket.send(bytes, port, ip, done));
}
