import { type Crypto, concat } from '#kit';

// AES-GCM: a version byte, a nonce, the ciphertext and a tag.

/** Version 0 pads the text to whole blocks (PKCS #7). GCM has no need of that, so 1 does not. */
export type EncryptionVersion = 0 | 1;

const NONCE_BYTES = 12;
const HEADER_BYTES = 1 + NONCE_BYTES;
const TAG_BYTES = 16;
const BLOCK_BYTES = 16;

export class Cipher {
  constructor(
    private readonly crypto: Crypto,
    private readonly version: EncryptionVersion,
  ) {}

  /** The most that encryption can add. */
  get overhead(): number {
    return this.encryptedLength(0);
  }

  encryptedLength(plainLength: number): number {
    return HEADER_BYTES + plainLength + this.padding(plainLength) + TAG_BYTES;
  }

  /** `associated` is not sent, but the receiver must present the same bytes. */
  encrypt(key: Uint8Array, plain: Uint8Array, associated: Uint8Array): Uint8Array {
    const padding = this.padding(plain.length);
    const padded = padding > 0 ? concat([plain, new Uint8Array(padding).fill(padding)]) : plain;
    const nonce = this.crypto.randomBytes(NONCE_BYTES);
    const sealed = this.crypto.seal(key, nonce, padded, associated);
    return concat([Uint8Array.of(this.version), nonce, sealed]);
  }

  /** Takes either version. Gives `undefined` if no key fits. */
  decrypt(
    keys: readonly Uint8Array[],
    bytes: Uint8Array,
    associated: Uint8Array,
  ): Uint8Array | undefined {
    const version = bytes[0];
    if ((version !== 0 && version !== 1) || bytes.length < HEADER_BYTES + TAG_BYTES) {
      return undefined;
    }
    const nonce = bytes.subarray(1, HEADER_BYTES);
    for (const key of keys) {
      const plain = this.crypto.unseal(key, nonce, bytes.subarray(HEADER_BYTES), associated);
      if (plain) return version === 0 ? unpad(plain) : plain;
    }
    return undefined;
  }

  private padding(plainLength: number): number {
    return this.version === 0 ? BLOCK_BYTES - (plainLength % BLOCK_BYTES) : 0;
  }
}

/** The tag does not cover the version byte, so a text that claims padding may have none. */
function unpad(padded: Uint8Array): Uint8Array | undefined {
  const padding = padded.at(-1) ?? 0;
  const fits = padded.length % BLOCK_BYTES === 0 && padding >= 1 && padding <= BLOCK_BYTES;
  if (!fits || padded.subarray(-padding).some((byte) => byte !== padding)) return undefined;
  return padded.subarray(0, -padding);
}
