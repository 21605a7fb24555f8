import * as v from 'valibot';
import { BadInput, type Env, type Milliseconds, method, type Rpc, toBytes, toText } from '#kit';
import type { Serf } from '../serf/serf.ts';
import type { SerfMember } from '../serf/status.ts';

// How swimctl talks to a swimnode. This is the kit's RPC, and no part of the gossip protocol.

export interface ListedMember extends Omit<SerfMember, 'since'> {
  /** How long it has had its status. */
  readonly age: Milliseconds;
}

export interface ListedEvent {
  /** When it was delivered, by the node's wall clock. */
  readonly at: Milliseconds;
  readonly name: string;
  readonly payload: string;
}

const eventSchema = v.object({ name: v.pipe(v.string(), v.nonEmpty()), payload: v.string() });

export const ListMembers = method<undefined, ListedMember[]>('Swim.ListMembers');
export const ListEvents = method<undefined, ListedEvent[]>('Swim.ListEvents');
/** Replies with the number of members that are alive. */
export const SendEvent = method<Omit<ListedEvent, 'at'>, number>('Swim.SendEvent', (request) => {
  if (v.is(eventSchema, request)) return request;
  throw new BadInput('An event needs a name that is not empty, and a payload, both as text.');
});

const EVENTS_KEPT = 1000;

export function serveControl(env: Env, rpc: Rpc, serf: Serf): void {
  const events: ListedEvent[] = [];
  serf.onEvent(({ name, payload }) => {
    if (events.push({ at: env.clock.wall(), name, payload: toText(payload) }) > EVENTS_KEPT)
      events.shift();
  });

  rpc.handle(ListEvents, () => events);
  rpc.handle(ListMembers, () =>
    serf.members().map(({ since, ...member }) => ({ ...member, age: env.clock.now() - since })),
  );
  rpc.handle(SendEvent, ({ name, payload }) => {
    serf.userEvent(name, toBytes(payload));
    return serf.members().filter(({ status }) => status === 'alive').length;
  });
}
