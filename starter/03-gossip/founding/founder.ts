import { ExpectedError, type Milliseconds, type Rpc } from '#kit';
import { todo } from '#kit/todo';
import { isVoter, type Raft } from '../../02-raft/index.ts';
import { type Founders, Pledge, type PledgeStore, sameFounders } from './pledges.ts';
import type { KnownServer } from './servers.ts';

const PLEDGE_TIMEOUT: Milliseconds = 2000;

/** The list that a server would propose from what gossip has told it, or `undefined` for "not yet". */
export function chooseFounders(
  servers: readonly KnownServer[],
  expect: number,
): Founders | undefined {
  // Step 10 (bootstrap): Propose the servers that are alive, as voters, unless there is reason to
  //   wait.
  todo('bootstrap');
}

/** One server's part in turning servers that know of each other into a single Raft cluster. */
export class Founder {
  /** The only list with which this server will ever found a cluster. */
  private pledged: Founders | undefined;
  /** Another server's list, which this one has run into and now helps to complete. */
  private backing: Founders | undefined;

  constructor(
    private readonly raft: Raft,
    private readonly rpc: Rpc,
    private readonly store: PledgeStore,
  ) {
    this.pledged = store.saved;
  }

  get hasLog(): boolean {
    return this.raft.status().lastIndex > 0;
  }

  /** Answers `Pledge`. Two calls can be under way at once. */
  async onPledge(founders: Founders): Promise<Founders> {
    // Step 10 (bootstrap): Pledge once, and reveal it only when it is on disk.
    todo('bootstrap');
  }

  /** Runs again and again while this server has no log. An `ExpectedError` ends one attempt. */
  async tryToFound(servers: readonly KnownServer[], expect: number): Promise<void> {
    // Step 10 (bootstrap): Collect the pledges for one list by calling `Pledge`, and bootstrap Raft
    //   once it is complete.
    todo('bootstrap');
  }

  /** Runs again and again while this server leads. */
  async admit(servers: readonly KnownServer[]): Promise<void> {
    // Step 10 (bootstrap): Add each server that is alive and not yet a voter, one at a time. An
    //   `ExpectedError` from one must not keep the rest out.
    todo('bootstrap');
  }
}
