import { BadInput, type Crypto, concat } from '#kit';
import type { StreamMessage } from '../messages.ts';
import { addChecksum, CHECKSUM_OVERHEAD } from './checksum.ts';
import { COMPOUND_OVERHEAD } from './compound.ts';
import { compress } from './compression.ts';
import { Unacceptable } from './drops.ts';
import { Cipher } from './encryption.ts';
import { KIND } from './kinds.ts';
import { Label } from './label.ts';
import { MAX_PACKET_BYTES, MAX_STREAM_BYTES } from './limits.ts';
import type { WireOptions } from './options.ts';
import { partsOf } from './packet.ts';
import { Reader } from './reader.ts';
import { encodeStreamMessage, readStreamMessage } from './stream-message.ts';
import { PROTOCOL } from './versions.ts';
import { Writer } from './writer.ts';

/**
 * Puts on and takes off the wrappers. Each is optional, and their order is fixed:
 *
 *     packet   label ( encryption ( checksum ( compression ( compound ( messages )))))
 *     stream   label ( encryption ( compression ( message )))
 *
 * A stream has its label once, so a reply goes without.
 */
export class Envelope {
  readonly label: Label;
  /** The bytes that are left for the parts of a packet when every wrapper is on. */
  readonly room: number;
  private readonly cipher: Cipher;

  constructor(
    crypto: Crypto,
    private readonly options: WireOptions,
  ) {
    const { protocolVersion = PROTOCOL.current, packetBytes = 1400 } = options;
    checkRange('The protocol version', protocolVersion, PROTOCOL.min, PROTOCOL.max);
    this.label = new Label(options.label ?? '', options.skipInboundLabelCheck ?? false);
    this.cipher = new Cipher(crypto, protocolVersion === 1 ? 0 : 1);

    // An empty keyring counts too, since it may be given a key at any time.
    const encryption = options.keyring ? this.cipher.overhead : 0;
    const overhead = this.label.overhead + encryption + CHECKSUM_OVERHEAD + COMPOUND_OVERHEAD;
    checkRange('The packet size', packetBytes, overhead + 1, MAX_PACKET_BYTES);
    this.room = packetBytes - overhead;
  }

  wrapPacket(content: Uint8Array, withChecksum: boolean): Uint8Array {
    const compressed = this.compress(content);
    const plain = withChecksum ? addChecksum(compressed) : compressed;
    const key = this.sendingKey;
    return this.label.add(key ? this.cipher.encrypt(key, plain, this.label.bytes) : plain);
  }

  /** Gives the parts of the packet, still encoded. */
  unwrapPacket(packet: Uint8Array): Uint8Array[] {
    if (packet.length > MAX_PACKET_BYTES) {
      throw new Unacceptable('oversized', `The packet has ${packet.length} bytes.`);
    }
    const reader = new Reader(packet);
    this.label.check(reader);
    const content = reader.position > 0 ? reader.rest() : packet;
    if (this.keys.length === 0) return partsOf(content);

    // Nothing marks a packet as encrypted. All that we can do is try.
    const plain = this.cipher.decrypt(this.keys, content, this.label.bytes);
    if (!plain && this.demandsEncryption) throw noKeyFits();
    return partsOf(plain ?? content);
  }

  wrapStream(message: StreamMessage): Uint8Array {
    const encoded = encodeStreamMessage(message);
    if (encoded.length > MAX_STREAM_BYTES) {
      throw new BadInput(`A message may have ${MAX_STREAM_BYTES} bytes, not ${encoded.length}.`);
    }
    const plain = this.compress(encoded);
    const key = this.sendingKey;
    if (!key) return plain;
    const header = encryptedHeader(this.cipher.encryptedLength(plain.length));
    return concat([header, this.cipher.encrypt(key, plain, concat([header, this.label.bytes]))]);
  }

  unwrapStream(reader: Reader): StreamMessage {
    if (reader.peek() !== KIND.encrypted) {
      if (!this.demandsEncryption) return readStreamMessage(reader);
      throw new Unacceptable('encryption', 'The message is not encrypted, and it must be.');
    }
    if (this.keys.length === 0) {
      throw new Unacceptable('encryption', 'The message is encrypted, and no key is installed.');
    }
    const sealed = readEncrypted(reader);
    const associated = concat([encryptedHeader(sealed.length), this.label.bytes]);
    const plain = this.cipher.decrypt(this.keys, sealed, associated);
    if (!plain) throw noKeyFits();
    return readStreamMessage(new Reader(plain));
  }

  private get keys(): readonly Uint8Array[] {
    return this.options.keyring?.keys ?? [];
  }

  private get sendingKey(): Uint8Array | undefined {
    return this.options.verifyOutgoing === false ? undefined : this.options.keyring?.primary;
  }

  private get demandsEncryption(): boolean {
    return this.keys.length > 0 && this.options.verifyIncoming !== false;
  }

  private compress(bytes: Uint8Array): Uint8Array {
    return this.options.compress === false ? bytes : compress(bytes);
  }
}

function encryptedHeader(length: number): Uint8Array {
  return new Writer(5).byte(KIND.encrypted).uint(length, 4).finish();
}

/** Reads an encrypted stream message, from its first byte, and gives it still sealed. */
export function readEncrypted(reader: Reader): Uint8Array {
  reader.skip(1);
  return reader.bytes(reader.uint(4));
}

function noKeyFits(): Unacceptable {
  return new Unacceptable('encryption', 'No installed key decrypts the message.');
}

function checkRange(what: string, value: number, min: number, max: number): void {
  if (Number.isInteger(value) && value >= min && value <= max) return;
  throw new BadInput(`${what} must be a whole number from ${min} to ${max}, not ${value}.`);
}
