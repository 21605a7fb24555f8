import {
  type Address,
  type Env,
  encode,
  type Milliseconds,
  NoReply,
  RemoteError,
  type Rpc,
  Unreachable,
} from '#kit';
import type { Command } from '../01-replicated-kv/index.ts';
import { type Answer, Get, type LeaderMethod, Submit } from './api.ts';
import { TimedOut, UnknownClient } from './errors.ts';
import type { ClientId } from './once.ts';
import type { Applied } from './types.ts';

export interface ClientOptions {
  /** Where to look for the leader. It need not be one of these. */
  readonly servers: readonly Address[];
  /** How long to wait for one server's answer. */
  readonly attemptTimeout?: Milliseconds;
  /** How long to go on trying before throwing `TimedOut`. */
  readonly patience?: Milliseconds;
}

/** The wait between attempts, so that a cluster in an election is not flooded. */
const PAUSE: Milliseconds = 20;

/** A client of the replicated key-value store. It hides elections and failures from its caller. */
export class KvClient {
  private readonly options: Required<ClientOptions>;
  private id: ClientId | undefined;
  private sequence = 0;
  /** The server that is believed to lead, if any is. */
  private leader: Address | undefined;
  /** How many times `nextServer` has been asked. */
  private guesses = 0;
  private previous: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly env: Env,
    private readonly rpc: Rpc,
    options: ClientOptions,
  ) {
    this.options = { attemptTimeout: 1000, patience: 10_000, ...options };
  }

  /** Applies a command once. After `TimedOut` or `UnknownClient`, it took effect at most once. */
  apply(command: Command): Promise<Applied<string | undefined>> {
    // The cluster remembers one command a client, so each must end before the next begins.
    const applied = this.previous.then(() => this.submit(encode(command)));
    this.previous = applied.catch((error) => {
      if (error instanceof RemoteError && error.code === UnknownClient.name) this.id = undefined;
    });
    return applied;
  }

  /** A linearizable read. */
  get(key: string): Promise<string | undefined> {
    return this.callLeader(Get, { key });
  }

  private async submit(command: Uint8Array): Promise<Applied<string | undefined>> {
    // #region clients: If you have no id, submit a registration: its index is your id. Then submit
    //   the command under the next sequence number. Never give two commands the same number.
    this.id ??= (await this.callLeader(Submit, { kind: 'register' })).index;
    const sequence = ++this.sequence;
    return this.callLeader(Submit, { kind: 'command', client: this.id, sequence, command });
    // #endregion
  }

  /** Sends the same request to one server after another, until one serves it. */
  async callLeader<Request, Value>(
    method: LeaderMethod<Request, Value>,
    request: NoInfer<Request>,
  ): Promise<Value> {
    // #region clients: `attempt` the believed leader, or else the next server. Remember a server
    //   that serves, follow the hint of one that does not, and `PAUSE` before you try again. Throw
    //   `TimedOut` when your patience is over.
    const { clock } = this.env;
    const { patience, servers } = this.options;
    const deadline = clock.now() + patience;
    while (clock.now() < deadline) {
      const address = this.leader ?? this.nextServer();
      const answer = await this.attempt(address, method, request);
      this.leader = answer.served ? address : answer.leader;
      if (answer.served) return answer.value;
      await clock.sleep(PAUSE);
    }
    throw new TimedOut(`No leader answered within ${patience} ms. Tried ${servers.join(', ')}.`);
    // #endregion
  }

  /** Asks one server once. Silence counts as "try again", and a `RemoteError` is final. */
  private async attempt<Request, Value>(
    address: Address,
    method: LeaderMethod<Request, Value>,
    request: Request,
  ): Promise<Answer<Value>> {
    try {
      return await this.rpc.call(address, method, request, this.options.attemptTimeout);
    } catch (error) {
      if (error instanceof Unreachable || error instanceof NoReply) return { served: false };
      throw error;
    }
  }

  /** Each of the servers in turn. */
  private nextServer(): Address {
    const { servers } = this.options;
    const server = servers[this.guesses++ % servers.length];
    if (server === undefined) throw new RangeError('A client needs at least one server.');
    return server;
  }
}
