import { ExpectedError } from '#kit';

/** None of the addresses could be joined. */
export class JoinFailed extends ExpectedError {
  constructor(readonly failures: readonly Error[]) {
    const reasons = failures.map(({ message }) => message).join(' ');
    super(`Could not join. ${reasons || 'No address was given.'}`);
  }
}

/** The broadcast was not queued, and may succeed a little later. */
export class QueueFull extends ExpectedError {}

/** The local member has left or stopped. To take part again, start a new one. */
export class Departed extends ExpectedError {}
