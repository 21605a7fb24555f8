import type { Address, Milliseconds, Network } from '#kit';
import type { Message, StreamMessage } from '../messages.ts';
import type { Metrics } from '../metrics.ts';
import type { Keyring } from './keyring.ts';

/** Whatever carries datagrams and streams. */
export type Transport = Network;

export interface WireOptions {
  /** Where to listen, for both UDP and TCP. Port 0 asks for any free port. */
  readonly bind: Address;
  /** The IP and port that others should use, if not the bound ones. Port 0 is the bound port. */
  readonly advertise?: Address;
  /** Takes the place of `env.network`. */
  readonly transport?: Transport;
  /** Turns encryption on, from the moment that it holds a key. */
  readonly keyring?: Keyring;
  /** Members with different labels ignore each other, even if they share a key. */
  readonly label?: string;
  /** For use behind a proxy that removes the label. What still has one is then dropped. */
  readonly skipInboundLabelCheck?: boolean;
  /** Spends processor time to send fewer bytes. On by default. We decompress either way. */
  readonly compress?: boolean;
  /** The largest datagram that we send. The default, 1400, fits in one Ethernet frame. */
  readonly packetBytes?: number;
  /** Turn it off to accept plain text too, while a running cluster takes up encryption. */
  readonly verifyIncoming?: boolean;
  /** Turn it off to send plain text in spite of the keyring, until every member has the key. */
  readonly verifyOutgoing?: boolean;
  /** Drops packets and streams from outside these networks, such as `10.0.0.0/8`. */
  readonly allowedCidrs?: readonly string[];
  /** The version that we speak. See `PROTOCOL`. */
  readonly protocolVersion?: number;
  /** How long a peer that connects to us has to send its request and take our reply. */
  readonly streamTimeout: Milliseconds;
  readonly metrics: Metrics;
}

export interface Handlers {
  /** Takes each message of a packet in turn. Whatever it throws is a bug. */
  onMessage(message: Message, from: Address): void;
  /** Gives the reply, if there is one. An `ExpectedError` goes to the peer as a `Refusal`. */
  onRequest(request: StreamMessage, from: Address): StreamMessage | undefined;
}
