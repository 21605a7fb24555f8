import {
  type Address,
  deferred,
  type Env,
  Listeners,
  type Method,
  messageOf,
  type Rpc,
  type Store,
} from '#kit';
import { onRequestVote, resetElectionTimer, startElection } from './election.ts';
import { Stopped } from './errors.ts';
import { Journal } from './journal.ts';
import { checked } from './members.ts';
import { addVoter, changeMember, mayCampaign } from './membership.ts';
import { AppendEntries, InstallSnapshot, PreVote, RequestVote, TimeoutNow } from './messages.ts';
import { recover, whenDurable } from './persistence.ts';
import { onPreVote } from './prevote.ts';
import { propose } from './proposals.ts';
import { readIndex } from './reads.ts';
import { claim, readSaved, type Saved, STORE_NAME } from './records.ts';
import { onAppendEntries } from './replication.ts';
import { Server } from './server.ts';
import { DEFAULT_SETTINGS, type Settings } from './settings.ts';
import { onInstallSnapshot, takeSnapshot } from './snapshots.ts';
import { type Status, statusOf } from './status.ts';
import { Storage } from './storage.ts';
import { onTimeoutNow, transferLeadership } from './transfer.ts';
import type { Applied, Entry, Index, Member, ServerId, StateMachine } from './types.ts';

export interface RaftOptions<Result> {
  readonly id: ServerId;
  /** Raft adds its methods to this, and leaves listening and closing to its owner. */
  readonly rpc: Rpc;
  /** Must be empty. Raft fills it from its snapshot and its log. */
  readonly machine: StateMachine<Result>;
  readonly settings?: Partial<Settings>;
}

/** One server of a Raft cluster. What only a leader can do, any other refuses with `NotLeader`. */
export class Raft<Result = unknown> {
  private readonly server: Server;
  private readonly listeners = new Listeners();
  private readonly ending = deferred<unknown>();

  /** Starts a server from what is on its disk. A new one waits to be bootstrapped or added. */
  static async start<Result>(env: Env, options: RaftOptions<Result>): Promise<Raft<Result>> {
    const store = await env.disk.open(STORE_NAME);
    try {
      await claim(store, options.id);
      return new Raft(env, options, store, await readSaved(store));
    } catch (error) {
      await store.close();
      throw error;
    }
  }

  private constructor(env: Env, options: RaftOptions<Result>, store: Store, saved?: Saved) {
    const { id, rpc, machine } = options;
    const settings = { ...DEFAULT_SETTINGS, ...options.settings };
    const storage = new Storage(new Journal(store, (error) => this.halt(error)), saved);
    const server = new Server(id, env, settings, machine, storage, rpc, () =>
      this.listeners.tell(),
    );
    this.server = server;
    if (saved) recover(server, saved);

    const serve = <Request, Reply>(
      method: Method<Request, Reply>,
      handler: (server: Server, request: Request) => Reply,
    ): void => rpc.handle(method, (request) => whenDurable(server, handler(this.running, request)));
    serve(RequestVote, onRequestVote);
    serve(PreVote, onPreVote);
    serve(AppendEntries, onAppendEntries);
    serve(InstallSnapshot, onInstallSnapshot);
    serve(TimeoutNow, onTimeoutNow);
    resetElectionTimer(server);
  }

  /**
   * Founds a cluster, by writing its members as entry 1 in term 1. Every founder must be given the
   * same members. On a server that already has a log, it does nothing and gives false.
   */
  async bootstrap(members: readonly Member[]): Promise<boolean> {
    const server = this.running;
    const entry: Entry = { kind: 'configuration', members: checked(members), index: 1, term: 1 };
    if (server.log.lastIndex > 0) return false;

    server.term = Math.max(server.term, entry.term);
    server.log.append(entry);
    server.storage.saveVote(server.term, server.votedFor);
    server.storage.saveEntries([entry]);
    await this.synced();
    return true;
  }

  status(): Status {
    return statusOf(this.server);
  }

  /** The entries from this index on, as far as the log still holds them. */
  entries(first: Index = 1): readonly Entry[] {
    return this.server.log.slice(first);
  }

  /** Calls back soon after the role, the term or the known leader changes. Returns a way to stop. */
  onChange(listener: () => void): () => void {
    return this.listeners.add(listener);
  }

  /** Replicates a command, and resolves once it is committed and this server has applied it. */
  async apply(command: Uint8Array): Promise<Applied<Result>> {
    return propose(this.running, { kind: 'command', command }) as Promise<Applied<Result>>;
  }

  /** Once this resolves, a read of this server's state machine is linearizable. */
  async readIndex(): Promise<Index> {
    return readIndex(this.running);
  }

  /** Adds a server as a non-voter, and promotes it once it has caught up. */
  async addVoter(id: ServerId, address: Address): Promise<Index> {
    return addVoter(this.running, id, address);
  }

  /** Adds a server with no vote, or takes a member's vote away. */
  async addNonvoter(id: ServerId, address: Address): Promise<Index> {
    return changeMember(this.running, { id, address, voter: false });
  }

  async removeServer(id: ServerId): Promise<Index> {
    return changeMember(this.running, { remove: id });
  }

  async transferLeadership(to?: ServerId): Promise<void> {
    return transferLeadership(this.running, to);
  }

  /** Starts an election now, with no wait and no pre-vote, unless this server leads or has no vote. */
  campaign(): void {
    const server = this.running;
    if (server.role !== 'leader' && mayCampaign(server)) startElection(server);
  }

  /** Takes a snapshot now, and resolves once it is on disk. */
  async snapshot(): Promise<void> {
    await takeSnapshot(this.running);
    await this.synced();
  }

  /** Resolves when this server stops: with the disk's error, or `undefined` if it was told to. */
  get stopped(): Promise<unknown> {
    return this.ending.promise;
  }

  async stop(): Promise<void> {
    this.halt(undefined);
    await this.server.storage.close();
  }

  private get running(): Server {
    if (this.server.stopped) throw new Stopped(`${this.server.id} has stopped.`);
    return this.server;
  }

  private async synced(): Promise<void> {
    const error = await Promise.race([this.server.storage.synced(), this.stopped]);
    if (error) throw error;
  }

  /** A server that cannot write cannot keep its promises, so it must make no more. */
  private halt(error: unknown): void {
    const { server } = this;
    if (error) server.env.trace.log(`Raft has stopped. ${messageOf(error)}`);
    server.stopped = true;
    server.electionTimer?.cancel();
    server.become('follower');
    this.ending.resolve(error);
  }
}
