import { type Env, type Method, type Milliseconds, type Rpc, RpcError, type Timer } from '#kit';
import { NotLeader } from './errors.ts';
import type { Leadership } from './leadership.ts';
import { Log, ORIGIN } from './log.ts';
import type { Settings } from './settings.ts';
import type { Storage } from './storage.ts';
import type {
  Configuration,
  Index,
  Member,
  Role,
  ServerId,
  Snapshot,
  StateMachine,
  Term,
} from './types.ts';

/** The chunks that have arrived so far of one snapshot, from the leader of one term. */
export interface Download {
  readonly term: Term;
  readonly index: Index;
  readonly chunks: Uint8Array[];
}

/** All that one Raft server knows. The rules that change it are functions, one mechanism a file. */
export class Server {
  // What must survive a crash.
  term: Term = 0;
  votedFor: ServerId | undefined;
  readonly log = new Log();
  snapshot: Snapshot = { base: ORIGIN, chunks: [] };

  // What a restart forgets.
  commitIndex: Index = 0;
  lastApplied: Index = 0;
  electionTimer: Timer | undefined;
  /** Who has said yes in this round of voting or pre-voting. */
  readonly votes = new Set<ServerId>();
  /** When a leader was last heard from, by `env.clock.now()`. */
  leaderHeardAt: Milliseconds = Number.NEGATIVE_INFINITY;
  download: Download | undefined;
  snapshotting = false;
  stopped = false;

  /** What only a leader knows. It is thrown away on stepping down, so none of it can go stale. */
  leadership: Leadership | undefined;
  private office: { role: Role; leader?: ServerId; term: Term } = { role: 'follower', term: 0 };

  constructor(
    readonly id: ServerId,
    readonly env: Env,
    readonly settings: Settings,
    readonly machine: StateMachine,
    readonly storage: Storage,
    private readonly rpc: Rpc,
    private readonly onChange: () => void,
  ) {}

  get role(): Role {
    return this.office.role;
  }

  /** The leader of the current term, if this server knows it. */
  get leader(): Member | undefined {
    return this.configuration.members.find(({ id }) => id === this.office.leader);
  }

  /** The latest configuration in the log. It counts from the moment it is there, committed or not. */
  get configuration(): Configuration {
    return this.log.configurationAt(this.log.lastIndex);
  }

  /** The voters, apart from this server. */
  get otherVoters(): Member[] {
    return this.configuration.members.filter(({ id, voter }) => voter && id !== this.id);
  }

  /**
   * Takes a role, and notes the leader if one is known. Leaving the role of leader fails every
   * request that still waits with `LeadershipLost`. The term, vote and timer are left as they are.
   */
  become(role: Role, leader?: ServerId): void {
    if (role !== 'leader') {
      this.leadership?.end();
      this.leadership = undefined;
    }
    const { office, term } = this;
    if (office.role === role && office.leader === leader && office.term === term) return;
    this.office = { role, leader, term };
    this.env.trace.state(
      `${role}${role === 'follower' && leader ? ` of ${leader}` : ''}, term ${term}`,
    );
    this.onChange();
  }

  /** The leader's state. Throws `NotLeader` on any other server. */
  requireLeadership(): Leadership {
    if (!this.leadership) throw new NotLeader(this.leader);
    return this.leadership;
  }

  /**
   * Sends a request once, and calls back if a reply comes. By then anything may have changed,
   * the term and the role included.
   */
  send<Request, Reply>(
    to: Member,
    method: Method<Request, Reply>,
    request: NoInfer<Request>,
    onReply?: (reply: Reply) => void,
  ): void {
    void this.rpc.call(to.address, method, request, this.settings.rpcTimeout).then(
      (reply) => {
        if (!this.stopped) onReply?.(reply);
      },
      (error) => {
        // Silence needs no handling: the next heartbeat or election tries again.
        if (!(error instanceof RpcError)) throw error;
      },
    );
  }

  /** Calls back once all that has been saved so far is on disk. By then anything may have changed. */
  afterSync(callback: () => void): void {
    void this.storage.synced().then(() => {
      if (!this.stopped) callback();
    });
  }
}
