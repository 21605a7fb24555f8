import fc from 'fast-check';

export const SEEDED = { seed: 7946, numRuns: 300 };

const record = <T>(model: { [K in keyof T]: fc.Arbitrary<T[K]> }) =>
  fc.record(model, { noNullPrototype: true });
const type = <T extends string>(...names: T[]) => fc.constantFrom(...names);
const optional = <T>(value: fc.Arbitrary<T>) => fc.option(value, { nil: undefined });

export const bytes = (maxLength: number, minLength = 0) =>
  fc.uint8Array({ minLength, maxLength, size: 'max' });
export const name = fc.oneof(
  fc.string({ unit: 'binary', maxLength: 20, size: 'max' }),
  fc.string({ maxLength: 60, size: 'max' }),
  fc.constantFrom('__proto__', 'constructor', '\ufeffmark'),
);
const counter = fc.integer({ min: 0, max: 2 ** 32 - 1 });
const host = fc.oneof(fc.ipV4(), fc.constantFrom('[::1]', '[2001:db8::8:800:200c:417a]'));
const address = fc.tuple(host, fc.integer({ min: 1, max: 65_535 })).map((pair) => pair.join(':'));
const contact = record({ name, address });
const range = record({ min: fc.nat(255), max: fc.nat(255), current: fc.nat(255) });
const identity = {
  name,
  address,
  incarnation: counter,
  meta: bytes(512),
  versions: record({ protocol: range, application: range }),
};

const ping = record({ type: type('ping'), sequence: counter, name, source: optional(contact) });
const ack = record({ type: type('ack'), sequence: counter, payload: optional(bytes(100, 1)) });
const user = record({ type: type('user'), payload: bytes(300) });

export const message = fc.oneof(
  ping,
  ack,
  user,
  record({ type: type('nack'), sequence: counter }),
  record({ type: type('alive'), ...identity }),
  record({ type: type('suspect', 'dead'), name, incarnation: counter, from: name }),
  record({
    type: type('ping-req'),
    sequence: counter,
    target: contact,
    wantsNack: fc.boolean(),
    source: optional(contact),
  }),
);

export const streamMessage = fc.oneof(
  ping,
  ack,
  user,
  record({ type: type('error'), reason: name }),
  record({
    type: type('push-pull'),
    join: fc.boolean(),
    members: fc.array(record({ ...identity, state: type('alive', 'suspect', 'dead', 'left') })),
    userState: bytes(300),
  }),
);

const time = fc.maxSafeNat();
const flag = optional(fc.constant(true));
const event = { type: type('event'), name, payload: bytes(100), time };

export const serfMessage = fc.oneof(
  record({ type: type('join'), name, time }),
  record({ type: type('leave'), name, time, prune: flag }),
  record({ ...event, coalesce: flag }),
);

export const serfState = record({
  memberClock: time,
  eventClock: time,
  intentTimes: fc.array(fc.tuple(name, time), { maxLength: 40 }).map((pairs) => new Map(pairs)),
  left: fc.array(name, { maxLength: 40 }),
  events: fc
    .array(record({ ...event, time: fc.nat(5) }))
    .map((events) => events.sort((a, b) => a.time - b.time)),
});

/** Good bytes with a few of them changed, and perhaps the end cut off. */
export function damaged(good: fc.Arbitrary<Uint8Array>) {
  const edits = fc.array(fc.tuple(fc.nat(), fc.nat(255)), { maxLength: 4 });
  return fc.tuple(good, edits, optional(fc.nat())).map(([original, changes, cut]) => {
    const copy = original.slice();
    for (const [at, byte] of changes) copy[at % copy.length] = byte;
    return cut === undefined ? copy : copy.slice(0, cut % copy.length);
  });
}
