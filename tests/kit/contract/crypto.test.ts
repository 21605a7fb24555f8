import { expect } from 'vitest';
import { toBytes } from '#kit';
import { contract, isPlain } from '../../support/worlds.ts';

const zeros = (length: number) => new Uint8Array(length);
const hex = (bytes: Uint8Array) => Buffer.from(bytes).toString('hex');

contract('sha256 gives the known digests', async ({ client: { crypto } }) => {
  expect(hex(crypto.sha256(toBytes('abc')))).toBe(
    'ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad',
  );
  expect(hex(crypto.sha256(zeros(0)))).toBe(
    'e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855',
  );
});

contract(
  'seal gives the known AES-GCM results for each key size',
  async ({ client: { crypto } }) => {
    const sealZeros = (size: number) =>
      hex(crypto.seal(zeros(size), zeros(12), zeros(16), zeros(0)));
    expect(sealZeros(16)).toBe('0388dace60b6a392f328c2b971b2fe78ab6e47d42cec13bdf53a67b21257bddf');
    expect(sealZeros(24)).toBe('98e7247c07f0fe411c267e4384b0f6002ff58d80033927ab8ef4d4587514f0fb');
    expect(sealZeros(32)).toBe('cea7403d4d606b6e074ec5d3baf39d18d0d1c8a799996bf0265b98b5d48ab919');
    expect(() => sealZeros(15)).toThrow();
  },
);

contract('unseal undoes seal, unless anything differs', async ({ client: { crypto } }) => {
  const [key, nonce, label] = [crypto.randomBytes(32), crypto.randomBytes(12), toBytes('label')];
  for (const message of [zeros(0), toBytes('a secret')]) {
    const sealed = crypto.seal(key, nonce, message, label);
    expect(crypto.unseal(key, nonce, sealed, label)).toEqual(message);

    for (let at = 0; at < sealed.length; at++) {
      const changed = sealed.map((byte, index) => (index === at ? byte ^ 1 : byte));
      expect(crypto.unseal(key, nonce, changed, label)).toBeUndefined();
      expect(crypto.unseal(key, nonce, sealed.slice(0, at), label)).toBeUndefined();
    }
    expect(crypto.unseal(zeros(32), nonce, sealed, label)).toBeUndefined();
    expect(crypto.unseal(zeros(5), nonce, sealed, label)).toBeUndefined();
    expect(crypto.unseal(key, zeros(12), sealed, label)).toBeUndefined();
    expect(crypto.unseal(key, nonce, sealed, toBytes('other'))).toBeUndefined();
  }
});

contract('random bytes have the length asked for, and differ', async ({ client: { crypto } }) => {
  expect([0, 100_000].map((length) => crypto.randomBytes(length).length)).toEqual([0, 100_000]);
  expect(crypto.randomBytes(16)).not.toEqual(crypto.randomBytes(16));
});

contract('crypto hands out plain bytes', async ({ client: { crypto } }) => {
  const sealed = crypto.seal(zeros(16), zeros(12), zeros(3), zeros(0));
  const unsealed = crypto.unseal(zeros(16), zeros(12), sealed, zeros(0));
  const all = [crypto.randomBytes(4), crypto.sha256(sealed), sealed, unsealed];
  expect(all.map(isPlain)).toEqual([true, true, true, true]);
});
