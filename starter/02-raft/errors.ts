import { ExpectedError } from '#kit';
import type { Member } from './types.ts';

/** The request had no effect. Try the leader, if this server knows one. */
export class NotLeader extends ExpectedError {
  constructor(readonly leader: Member | undefined) {
    super(leader ? `The leader is ${leader.id}, at ${leader.address}.` : 'No leader is known.');
  }
}

/** The leader lost its office first. The next leader may still commit the entry, or may not. */
export class LeadershipLost extends ExpectedError {
  constructor() {
    super('The leader lost its office before the request was done. It may still take effect.');
  }
}

/** The request had no effect, and may succeed a little later. */
export class Busy extends ExpectedError {}

/** Another server did not do its part in time. */
export class TimedOut extends ExpectedError {}

/** This server no longer takes part in the cluster. */
export class Stopped extends ExpectedError {}

/** The cluster has forgotten this client, so it cannot tell whether a command is a retry. */
export class UnknownClient extends ExpectedError {}

/** The client has since moved on to a later command, so nobody is waiting for this one. */
export class Superseded extends ExpectedError {}
