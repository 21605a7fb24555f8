import {
  type Address,
  BadInput,
  type Listener,
  NetworkError,
  parseAddress,
  type Socket,
  type Stream,
} from '#kit';
import { ipBytes, joinAddress, splitAddress } from './ip.ts';
import type { Transport, WireOptions } from './options.ts';

/** One port number, held for both UDP and TCP. */
export interface Port {
  readonly socket: Socket;
  readonly listener: Listener;
  /** What we tell other members to use. */
  readonly advertised: Address;
}

export interface Arrivals {
  onDatagram(bytes: Uint8Array, from: Address): void;
  onStream(stream: Stream): void;
}

const ATTEMPTS = 10;

export async function openPort(
  transport: Transport,
  { bind, advertise }: WireOptions,
  { onDatagram, onStream }: Arrivals,
): Promise<Port> {
  checkSpecific(advertise ?? bind);
  const anyPort = parseAddress(bind).port === 0;
  for (let attempt = 1; ; attempt++) {
    const listener = await transport.listen(bind, onStream);
    try {
      const { ip, port } = splitAddress(advertise ?? listener.address);
      const advertised = joinAddress(ip, port || parseAddress(listener.address).port);
      return { listener, advertised, socket: await transport.bind(listener.address, onDatagram) };
    } catch (error) {
      await listener.close();
      // A port that was free for TCP may be taken for UDP.
      const taken = error instanceof NetworkError && error.code === 'in-use';
      if (!taken || !anyPort || attempt === ATTEMPTS) throw error;
    }
  }
}

function checkSpecific(address: Address): void {
  if (!ipBytes(parseAddress(address).host)?.every((byte) => byte === 0)) return;
  throw new BadInput(
    `Other members cannot reach ${address}, which stands for every address of this machine. ` +
      'Bind to one of them, or name one to advertise.',
  );
}
