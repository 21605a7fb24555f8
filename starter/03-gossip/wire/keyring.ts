import { BadInput, sameBytes } from '#kit';

const KEY_SIZES: readonly number[] = [16, 24, 32];

/**
 * The keys of a cluster. The primary key encrypts, and any key may decrypt. To change keys with no
 * downtime, `install` the new one on every member, then `use` it on every member, and only then
 * `remove` the old one. An empty keyring encrypts nothing.
 */
export class Keyring {
  /** The primary key comes first. */
  private ring: readonly Uint8Array[] = [];

  /** @param keys The first becomes the primary key. */
  constructor(keys: readonly Uint8Array[] = []) {
    for (const key of keys) this.install(key);
  }

  get keys(): readonly Uint8Array[] {
    return this.ring;
  }

  get primary(): Uint8Array | undefined {
    return this.ring[0];
  }

  /** Accepts this key from now on. The first key of a ring becomes its primary. */
  install(key: Uint8Array): void {
    checkKey(key);
    if (!this.has(key)) this.ring = [...this.ring, new Uint8Array(key)];
  }

  /** Encrypts with this key from now on. */
  use(key: Uint8Array): void {
    checkKey(key);
    if (!this.has(key)) throw new BadInput('That key is not installed. Install it first.');
    this.ring = [new Uint8Array(key), ...this.without(key)];
  }

  /** Does nothing if the key is not installed. */
  remove(key: Uint8Array): void {
    checkKey(key);
    if (this.primary && sameBytes(key, this.primary)) {
      throw new BadInput('The primary key cannot be removed. Use another key first.');
    }
    this.ring = this.without(key);
  }

  private has(key: Uint8Array): boolean {
    return this.ring.some((other) => sameBytes(key, other));
  }

  private without(key: Uint8Array): Uint8Array[] {
    return this.ring.filter((other) => !sameBytes(key, other));
  }
}

/** Reads a key as `serf keygen` prints it. An error never repeats the text, which is a secret. */
export function parseKey(base64: string): Uint8Array {
  let letters: string;
  try {
    letters = atob(base64);
  } catch {
    throw new BadInput('A key must be written in base64.');
  }
  const key = Uint8Array.from(letters, (letter) => letter.charCodeAt(0));
  checkKey(key);
  return key;
}

function checkKey({ length }: Uint8Array): void {
  if (!KEY_SIZES.includes(length)) {
    throw new BadInput(`A key must have 16, 24 or 32 bytes, not ${length}.`);
  }
}
