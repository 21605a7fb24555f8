import * as v from 'valibot';
import { type Address, BadInput, type Method, method } from '#kit';
import type { Submission } from './once.ts';
import type { Status } from './status.ts';
import type { Applied, Index, ServerId } from './types.ts';

// The methods that clients call, as opposed to those that servers call on each other.

/** Either the leader's answer, or "try again", with the leader's address if one is known. */
export type Answer<Value> =
  | { readonly served: true; readonly value: Value }
  | { readonly served: false; readonly leader?: Address };

export type LeaderMethod<Request, Value> = Method<Request, Answer<Value>>;

const count = v.pipe(v.number(), v.safeInteger(), v.minValue(1));
const id = v.pipe(v.string(), v.nonEmpty());

export const Submit = leaderMethod<Submission, Applied<string | undefined>>(
  'Kv.Submit',
  v.variant('kind', [
    v.object({ kind: v.literal('register') }),
    v.object({
      kind: v.literal('command'),
      client: count,
      sequence: count,
      command: v.instance(Uint8Array),
    }),
  ]),
);

export const Get = leaderMethod<{ key: string }, string | undefined>(
  'Kv.Get',
  v.object({ key: v.string() }),
);

export const AddVoter = leaderMethod<{ id: ServerId; address: Address }, Index>(
  'Cluster.AddVoter',
  v.object({ id, address: v.string() }),
);

export const RemoveServer = leaderMethod<{ id: ServerId }, Index>(
  'Cluster.RemoveServer',
  v.object({ id }),
);

/** Replies false if that server leads already. */
export const Transfer = leaderMethod<{ id: ServerId }, boolean>(
  'Cluster.Transfer',
  v.object({ id }),
);

/** Any server answers this, about itself. */
export const GetStatus = method<undefined, Status>('Cluster.Status');

function leaderMethod<Request, Value>(
  name: string,
  schema: v.GenericSchema<unknown, Request>,
): LeaderMethod<Request, Value> {
  return method(name, (request) => {
    const parsed = v.safeParse(schema, request);
    if (parsed.success) return parsed.output;
    const [issue] = parsed.issues;
    throw new BadInput(`${name} has a bad ${v.getDotPath(issue) ?? 'request'}. ${issue.message}.`);
  });
}
