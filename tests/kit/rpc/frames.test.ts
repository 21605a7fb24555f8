import fc from 'fast-check';
import { expect, test } from 'vitest';
import { BadInput, concat, decodeFrame, encode, type Frame } from '#kit';
import { encodeFrame, FrameReader } from '../../../kit/rpc/frames.ts';

const RUNS = { seed: 2, numRuns: 500 };
const plain = { noNullPrototype: true };

const id = fc.nat();
const text = fc.string({ unit: 'grapheme' });
const body = fc.oneof(text, fc.integer(), fc.uint8Array({ size: '+1' }), fc.array(fc.boolean()));
const frame: fc.Arbitrary<Frame> = fc.oneof(
  fc.record({ type: fc.constant('call' as const), id, method: text, body }, plain),
  fc.record({ type: fc.constant('reply' as const), id, body }, plain),
  fc.record({ type: fc.constant('error' as const), id, code: text, message: text }, plain),
  fc.constantFrom<Frame>({ type: 'ping' }, { type: 'pong' }),
);

test('frames come out as they went in, however the bytes are split', () => {
  const property = fc.property(fc.array(frame), fc.array(fc.nat()), (frames, cuts) => {
    const bytes = concat(frames.map(encodeFrame));
    const ends = [...cuts.map((cut) => cut % (bytes.length + 1)), bytes.length].sort(
      (a, b) => a - b,
    );
    const reader = new FrameReader();
    const read = ends.flatMap((end, at) => [...reader.push(bytes.slice(ends[at - 1] ?? 0, end))]);
    expect(read).toEqual(frames);
  });
  fc.assert(property, RUNS);
});

test('a damaged frame is read or refused, and never causes another kind of error', () => {
  const property = fc.property(frame, fc.nat(), fc.nat(255), (sent, place, byte) => {
    const bytes = encodeFrame(sent);
    bytes[place % bytes.length] = byte;
    try {
      for (const { type } of new FrameReader().push(bytes)) expect(type).toBeTypeOf('string');
    } catch (error) {
      expect(error).toBeInstanceOf(BadInput);
    }
  });
  fc.assert(property, RUNS);
});

test('decodeFrame takes exactly one whole frame', () => {
  const property = fc.property(frame, fc.nat(), (sent, cut) => {
    const bytes = encodeFrame(sent);
    expect(decodeFrame(bytes)).toEqual(sent);
    expect(() => decodeFrame(bytes.slice(0, cut % bytes.length))).toThrow(BadInput);
    expect(() => decodeFrame(concat([bytes, bytes]))).toThrow(BadInput);
  });
  fc.assert(property, RUNS);
});

test('version 1 is the mark, the version, the length and then MessagePack', () => {
  const message = encode({ type: 'ping' });
  const header = Uint8Array.of(0xc1, 1, 0, 0, 0, message.length);
  expect(encodeFrame({ type: 'ping' })).toEqual(concat([header, message]));
});
