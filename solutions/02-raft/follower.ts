import type { Milliseconds } from '#kit';
import type { Index, Member, Snapshot } from './types.ts';

/** What a leader knows about one other member. */
export class Follower {
  /** The highest index at which its log is known to equal ours. Only a reply can raise it. */
  match: Index = 0;
  /** The snapshot on its way to it, and how many of the chunks it says it has. */
  upload: { readonly snapshot: Snapshot; received: number } | undefined;

  // The pipeline keeps the rest up to date.

  /** The latest heartbeat round that it has answered. See `startRound`. */
  round = 0;
  /** Whether its last answer was a yes, so that batches can be sent without waiting for each. */
  streaming = false;
  /** The last index of each batch that has been sent and not acknowledged. */
  inFlight: Index[] = [];

  constructor(
    public member: Member,
    /** The next index to send. It is a guess, and runs ahead of `match` by the batches in flight. */
    public next: Index,
    /** When it last answered, by `env.clock.now()`. It starts as the time we began to lead it. */
    public heardAt: Milliseconds,
  ) {}
}
