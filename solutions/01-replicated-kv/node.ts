import { type Address, BadInput, type Env, parseAddress, Rpc } from '#kit';
import { isSameAddress } from './address.ts';
import { type Command, checkCommand } from './command.ts';
import type { Context, NodeOptions } from './context.ts';
import { NoLeader, Overloaded } from './errors.ts';
import { Follower } from './follower.ts';
import { ForwardedWrites, forward } from './forwarding.ts';
import { randomId } from './id.ts';
import { Leader } from './leader.ts';
import { BACKLOG_ENTRIES, MAX_WAITING_WRITES, SYNC_TIMEOUT } from './limits.ts';
import { CheckIn, Forward, type Position, Replicate, type WriteResult } from './messages.ts';
import { follow, promote, type Role } from './promotion.ts';
import { Replica } from './replica.ts';
import { FetchSnapshot, Uploads } from './transfer.ts';

export interface Status extends Position {
  readonly role: 'leader' | 'follower';
  /** The node that this one takes for the leader, which may be itself. */
  readonly leader: Address;
  readonly followers: readonly Address[];
}

/** One server of the store. It hands each request and message to the part that deals with it. */
export class KvNode {
  private role: Role;
  private waitingWrites = 0;

  static async start(env: Env, options: NodeOptions): Promise<KvNode> {
    const { replication = 'sync', syncTimeout = SYNC_TIMEOUT, backlog = BACKLOG_ENTRIES } = options;
    const rpc = new Rpc(env);
    const bound = await rpc.listen(options.address);
    const address = parseAddress(options.address).port === 0 ? bound : options.address;
    const node = { env, rpc, address, replication, syncTimeout, backlog, replica: new Replica() };
    return new KvNode(node, options.leader);
  }

  private constructor(
    private readonly node: Context,
    leader: Address | undefined,
  ) {
    const { env, rpc, replica } = node;
    const uploads = new Uploads();
    const forwarded = new ForwardedWrites((command) =>
      this.admit(() => this.asLeader().write(command)),
    );
    rpc.handle(Replicate, (request) => replica.accept(request));
    rpc.handle(CheckIn, (request) => this.asLeader().onCheckIn(request));
    rpc.handle(Forward, (request) => forwarded.onForward(request));
    rpc.handle(FetchSnapshot, (request) => uploads.part(request, () => this.asLeader().snapshot()));
    this.role = leader === undefined ? new Leader(node, randomId(env)) : new Follower(node, leader);
  }

  get address(): Address {
    return this.node.address;
  }

  /** Reads this node's own copy, which may be out of date. */
  get(key: string): string | undefined {
    return this.node.replica.store.get(key);
  }

  /** Writes through the leader, whether that is this node or another. */
  write(command: Command): Promise<WriteResult> {
    const { node, role } = this;
    return this.admit(() => {
      checkCommand(command);
      return role instanceof Leader ? role.write(command) : forward(node, role.leader, command);
    });
  }

  /** Makes this node a leader. No other node is told. */
  promote(): void {
    this.node.env.trace.log(`Promoted, at write ${this.node.replica.applied}.`);
    this.role = promote(this.node, this.role);
  }

  /** Makes this node a follower of another, whose data will replace its own. */
  follow(leader: Address): void {
    if (isSameAddress(leader, this.address)) throw new BadInput(`${leader} cannot follow itself.`);
    this.node.env.trace.log(`Told to follow ${leader}, at write ${this.node.replica.applied}.`);
    this.role = follow(this.node, this.role, leader);
  }

  status(): Status {
    const { role } = this;
    const { position } = this.node.replica;
    return role instanceof Leader
      ? { role: 'leader', leader: this.address, followers: role.followers, ...position }
      : { role: 'follower', leader: role.leader, followers: [], ...position };
  }

  async stop(): Promise<void> {
    this.role.stop();
    await this.node.rpc.close();
  }

  private asLeader(): Leader {
    if (this.role instanceof Leader) return this.role;
    throw new NoLeader(`No leader: ${this.address} is itself a follower, of ${this.role.leader}.`);
  }

  private async admit(write: () => Promise<WriteResult>): Promise<WriteResult> {
    if (this.waitingWrites >= MAX_WAITING_WRITES) {
      throw new Overloaded(`${MAX_WAITING_WRITES} writes are already waiting at ${this.address}.`);
    }
    this.waitingWrites++;
    try {
      return await write();
    } finally {
      this.waitingWrites--;
    }
  }
}
