import { expect, test } from 'vitest';
import { BadInput, decode, encode } from '#kit';

test.each([1, 500])('a string of %i letters keeps a byte-order mark at its start', (length) => {
  const text = `\uFEFF${'é'.repeat(length)}`;
  const value = { text, nested: [{ text }, 1, null], bytes: Uint8Array.of(0xef, 0xbb, 0xbf) };
  expect(decode(encode(value))).toEqual(value);
  expect(decode(encode(text))).toBe(text);
});

test('bytes that end too soon are bad input', () => {
  expect(() => decode(encode({ key: 'value' }).subarray(0, 6))).toThrow(BadInput);
});
