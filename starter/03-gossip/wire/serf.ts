import { BadInput, toText } from '#kit';
import type { VersionRange } from '../messages.ts';
import type { LamportTime, SerfMessage, SerfState, Tags, UserEvent } from '../serf/messages.ts';
import { Unacceptable } from './drops.ts';
import { Fields } from './fields.ts';
import { MAX_MEMBERS, MAX_META_BYTES } from './limits.ts';
import { encodeStruct } from './message.ts';
import { pack, type Struct } from './pack.ts';
import { Reader } from './reader.ts';
import { checkName, readName } from './structs.ts';
import { Writer } from './writer.ts';

// Serf's bytes, which memberlist carries unopened: tags as meta, intents and events as user
// messages, and its state as the user state of a push/pull.

/** Serf's protocol versions, which memberlist knows as the application's. */
export const SERF_VERSIONS: VersionRange = { min: 2, max: 5, current: 4 };

const SERF_KIND = { leave: 0, join: 1, state: 2, event: 3 } as const;
/** No UTF-8 text begins with this byte, which tells tags from the bare role of Serf's version 2. */
const TAGS_MARK = 255;
/** A time and a leave for each member, and as many values again for the recent events. */
const MAX_STATE_VALUES = 4 * MAX_MEMBERS;

/** Equal tags give equal bytes, in whatever order they were set. */
export function encodeTags(tags: Tags): Uint8Array {
  const sorted = new Map(Object.entries(tags).sort(([a], [b]) => (a < b ? -1 : 1)));
  const meta = pack(new Writer().byte(TAGS_MARK), sorted).finish();
  if (meta.length <= MAX_META_BYTES) return meta;
  throw new BadInput(`The tags take ${meta.length} bytes, and may take ${MAX_META_BYTES} at most.`);
}

/** Never throws: a member whose tags cannot be read is still a member, with no tags. */
export function decodeTags(meta: Uint8Array): Tags {
  if (meta.length === 0) return {};
  if (meta[0] !== TAGS_MARK) return { role: toText(meta) };
  try {
    const fields = Fields.read(new Reader(meta.subarray(1)), MAX_META_BYTES);
    // Unlike an assignment, `fromEntries` makes `__proto__` a property like any other.
    return Object.fromEntries(fields.names().map((name) => [name, fields.text(name)]));
  } catch (error) {
    if (error instanceof Unacceptable) return {};
    throw error;
  }
}

export function encodeSerfMessage(message: SerfMessage): Uint8Array {
  const { name, time } = message;
  if (message.type === 'event') {
    const { coalesce = false, payload } = message;
    return encodeStruct(SERF_KIND.event, {
      CC: coalesce,
      LTime: time,
      Name: name,
      Payload: payload,
    });
  }
  const intent = { LTime: time, Node: checkName(name) };
  if (message.type === 'join') return encodeStruct(SERF_KIND.join, intent);
  return encodeStruct(SERF_KIND.leave, { ...intent, Prune: message.prune ?? false });
}

/** Gives `undefined` for a kind that we do not implement, such as a query. Throws `BadInput`. */
export function decodeSerfMessage(bytes: Uint8Array): SerfMessage | undefined {
  const reader = new Reader(bytes);
  const kind = reader.byte();
  if (kind !== SERF_KIND.join && kind !== SERF_KIND.leave && kind !== SERF_KIND.event) {
    return undefined;
  }
  const fields = Fields.read(reader);
  const time = fields.uint('LTime');
  if (kind === SERF_KIND.event) {
    return { ...readEvent(fields, time), ...(fields.flag('CC') && { coalesce: true }) };
  }
  const name = readName(fields, 'Node');
  if (kind === SERF_KIND.join) return { type: 'join', name, time };
  return { type: 'leave', name, time, ...(fields.flag('Prune') && { prune: true }) };
}

/** Events travel grouped by their time, and without `coalesce`. */
export function encodeSerfState(state: SerfState): Uint8Array {
  const groups = new Map<LamportTime, Struct[]>();
  for (const { time, name, payload } of state.events) {
    const group = groups.get(time) ?? [];
    group.push({ Name: name, Payload: payload });
    groups.set(time, group);
  }
  return encodeStruct(SERF_KIND.state, {
    EventLTime: state.eventClock,
    Events: [...groups].map(([time, group]) => ({ Events: group, LTime: time })),
    LTime: state.memberClock,
    LeftMembers: [...state.left],
    QueryLTime: 0,
    StatusLTimes: new Map(state.intentTimes),
  });
}

/** Throws `BadInput` if the bytes are not Serf's state, as when there are none. */
export function decodeSerfState(bytes: Uint8Array): SerfState {
  const reader = new Reader(bytes);
  if (reader.byte() !== SERF_KIND.state) {
    throw new Unacceptable('unknown-type', "The user state is not Serf's.");
  }
  const fields = Fields.read(reader, MAX_STATE_VALUES);
  const times = fields.map('StatusLTimes');
  return {
    memberClock: fields.uint('LTime'),
    eventClock: fields.uint('EventLTime'),
    intentTimes: new Map(times.names().map((name) => [checkName(name), times.uint(name)])),
    left: fields.texts('LeftMembers').map(checkName),
    events: fields
      .structs('Events')
      .flatMap((group) =>
        group.structs('Events').map((one) => readEvent(one, group.uint('LTime'))),
      ),
  };
}

function readEvent(fields: Fields, time: LamportTime): UserEvent {
  return { type: 'event', name: fields.text('Name'), payload: fields.bytes('Payload'), time };
}
