import type { Address, Env, Milliseconds } from '#kit';
import type { StreamMessage, Versions } from '../messages.ts';
import { AllowedNetworks } from './cidrs.ts';
import { bundle } from './compound.ts';
import type { Context } from './context.ts';
import { Drops } from './drops.ts';
import { Envelope } from './envelope.ts';
import { decodeMessage } from './message.ts';
import type { Handlers, WireOptions } from './options.ts';
import { openPort, type Port } from './port.ts';
import { hungUp, StreamClient } from './stream-client.ts';
import { StreamServer } from './stream-server.ts';
import { understandsChecksums } from './versions.ts';

/** A member's one port: messages go in and come out, and memberlist's bytes are on the wire. */
export class Messenger {
  /** The IP and port at which other members reach this one. */
  readonly address: Address;
  /** The bytes that the parts of one packet may take. Each costs its length + `PART_OVERHEAD`. */
  readonly room: number;
  private readonly client: StreamClient;
  private readonly server: StreamServer;
  private closing: Promise<unknown> | undefined;

  private constructor(
    private readonly context: Context,
    private readonly port: Port,
    private readonly handlers: Handlers,
    streamTimeout: Milliseconds,
  ) {
    this.address = port.advertised;
    this.room = context.envelope.room;
    this.client = new StreamClient(context);
    this.server = new StreamServer(context, handlers, streamTimeout);
  }

  /** Listens for UDP and TCP. No handler is called before this resolves. */
  static async open(env: Env, options: WireOptions, handlers: Handlers): Promise<Messenger> {
    const context: Context = {
      env,
      transport: options.transport ?? env.network,
      envelope: new Envelope(env.crypto, options),
      networks: new AllowedNetworks(options.allowedCidrs ?? []),
      metrics: options.metrics,
      drops: new Drops(env, options.metrics),
    };
    let messenger: Messenger | undefined;
    const port = await openPort(context.transport, options, {
      onDatagram: (bytes, from) => messenger?.receive(bytes, from),
      onStream: (stream) => (messenger ? messenger.server.accept(stream) : stream.close()),
    });
    messenger = new Messenger(context, port, handlers, options.streamTimeout);
    return messenger;
  }

  /**
   * Sends encoded messages by UDP, in order, in one packet if they fit. If any part is too large
   * for a packet of its own, this throws `BadInput` and sends nothing.
   *
   * @param peer The receiver's versions, if known. They decide whether it gets a checksum.
   */
  send(to: Address, parts: readonly Uint8Array[], peer?: Versions): void {
    if (this.closed) return;
    const { envelope, metrics } = this.context;
    for (const content of bundle(parts, this.room)) {
      const packet = envelope.wrapPacket(content, peer !== undefined && understandsChecksums(peer));
      metrics.count('packets.sent');
      metrics.count('bytes.sent', packet.length);
      this.port.socket.send(to, packet);
    }
  }

  /** Asks by TCP. The timeout covers the whole exchange. Every failure is an `ExpectedError`. */
  async request(
    to: Address,
    message: StreamMessage,
    timeout: Milliseconds,
  ): Promise<StreamMessage> {
    const reply = await this.client.exchange(to, message, timeout);
    if (!reply) throw hungUp(to);
    return reply;
  }

  /** Like `request`, for a message that has no reply. Resolves when the peer ends the stream. */
  async deliver(to: Address, message: StreamMessage, timeout: Milliseconds): Promise<void> {
    await this.client.exchange(to, message, timeout);
  }

  /** Senders are checked here. An address that a message merely mentions is the caller's to check. */
  allows(address: Address): boolean {
    return this.context.networks.allows(address);
  }

  /** Frees the port and breaks every open stream. No handler is called after this. */
  async close(): Promise<void> {
    this.client.close();
    this.server.close();
    this.closing ??= Promise.all([this.port.socket.close(), this.port.listener.close()]);
    await this.closing;
  }

  private get closed(): boolean {
    return this.closing !== undefined;
  }

  private receive(packet: Uint8Array, from: Address): void {
    const { env, envelope, networks, metrics } = this.context;
    metrics.count('packets.received');
    metrics.count('bytes.received', packet.length);
    const parts = this.orDrop(from, () => {
      networks.check(from);
      return envelope.unwrapPacket(packet);
    });
    // Part by part, so that one bad rumour does not cost us the ack that it rode on.
    for (const part of parts ?? []) {
      const message = this.orDrop(from, () => decodeMessage(part));
      try {
        if (message && !this.closed) this.handlers.onMessage(message, from);
      } catch (error) {
        env.trace.bug(error);
      }
    }
  }

  private orDrop<T>(from: Address, decode: () => T): T | undefined {
    try {
      return decode();
    } catch (error) {
      this.context.drops.record(error, from);
      return undefined;
    }
  }
}
