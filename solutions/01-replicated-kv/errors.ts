import { BadInput, ExpectedError, type RemoteError } from '#kit';

/** The write reached no leader. It certainly had no effect, so it is safe to send again. */
export class NoLeader extends ExpectedError {}

/** The write may have taken effect, or not. To send it again is to risk applying it twice. */
export class OutcomeUnknown extends ExpectedError {}

/** The node has too much to do, and refused the request without acting on it. */
export class Overloaded extends ExpectedError {}

/** A key or a value is over its limit. */
export class TooLarge extends BadInput {}

const KNOWN: ReadonlyMap<string, typeof ExpectedError> = new Map(
  Object.entries({ NoLeader, Overloaded, TooLarge, BadInput }),
);

/** Turns the leader's refusal of a write back into the error that the leader threw. */
export function fromRemote({ code, message }: RemoteError): ExpectedError {
  return new (KNOWN.get(code) ?? OutcomeUnknown)(message);
}
