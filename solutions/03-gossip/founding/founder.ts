import { ExpectedError, type Milliseconds, type Rpc } from '#kit';
import { isVoter, type Raft } from '../../02-raft/index.ts';
import { type Founders, Pledge, type PledgeStore, sameFounders } from './pledges.ts';
import type { KnownServer } from './servers.ts';

const PLEDGE_TIMEOUT: Milliseconds = 2000;

/** The list that a server would propose from what gossip has told it, or `undefined` for "not yet". */
export function chooseFounders(
  servers: readonly KnownServer[],
  expect: number,
): Founders | undefined {
  // #region bootstrap: Propose the servers that are alive, as voters, unless there is reason to wait.
  const alive = servers.filter(({ status }) => status === 'alive');
  if (expect === 0 || alive.length < expect) return undefined;
  // A failed server may belong to a cluster that exists already, and it cannot be asked.
  if (servers.some(({ status }) => status === 'failed')) return undefined;
  if (alive.some((server) => server.expect !== 0 && server.expect !== expect)) return undefined;
  return alive.map(({ id, address }) => ({ id, address, voter: true }));
  // #endregion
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
    // #region bootstrap: Pledge once, and reveal it only when it is on disk.
    if (!this.pledged && this.hasLog) return [];
    this.pledged ??= founders;
    await this.store.save(this.pledged);
    return this.pledged;
    // #endregion
  }

  /** Runs again and again while this server has no log. An `ExpectedError` ends one attempt. */
  async tryToFound(servers: readonly KnownServer[], expect: number): Promise<void> {
    // #region bootstrap: Collect the pledges for one list by calling `Pledge`, and bootstrap Raft once
    //   it is complete.
    const founders = this.backing ?? this.pledged ?? chooseFounders(servers, expect) ?? [];
    for (const { address } of founders) {
      const pledged = await this.rpc.call(address, Pledge, founders, PLEDGE_TIMEOUT);
      if (sameFounders(pledged, founders)) continue;
      this.backing = pledged;
      return;
    }
    const { id: self } = this.raft.status();
    if (founders.some(({ id }) => id === self)) await this.raft.bootstrap(founders);
    // #endregion
  }

  /** Runs again and again while this server leads. */
  async admit(servers: readonly KnownServer[]): Promise<void> {
    // #region bootstrap: Add each server that is alive and not yet a voter, one at a time. An
    //   `ExpectedError` from one must not keep the rest out.
    for (const { id, address, status } of servers) {
      if (status !== 'alive' || isVoter(this.raft.status().configuration, id)) continue;
      try {
        await this.raft.addVoter(id, address);
      } catch (error) {
        if (!(error instanceof ExpectedError)) throw error;
      }
    }
    // #endregion
  }
}
