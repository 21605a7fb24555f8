import { concat, decode, encode } from '#kit';
import { Superseded, UnknownClient } from './errors.ts';
import type { Applied, Index, StateMachine } from './types.ts';

/** The index of the entry that registered a client, which no other client can share. */
export type ClientId = Index;

/** A command with a name. A client numbers its commands from 1, and a retry keeps its number. */
export interface NumberedCommand {
  readonly kind: 'command';
  readonly client: ClientId;
  readonly sequence: number;
  readonly command: Uint8Array;
}

export type Submission = { readonly kind: 'register' } | NumberedCommand;

/** A client's latest command and what came of it. Registering counts as command 0. */
interface Latest<Result> {
  readonly sequence: number;
  readonly applied: Applied<Result | undefined>;
}

/**
 * Wraps a state machine so that a command takes effect once, however often it is in the log.
 * Only results are remembered, so a refusal that depends on the state must be returned, not thrown.
 */
export class Once<Result> implements StateMachine<Applied<Result | undefined>> {
  /** Ordered by last use, oldest first. That order comes from the log, so all servers share it. */
  private clients = new Map<ClientId, Latest<Result>>();

  constructor(
    private readonly inner: StateMachine<Result>,
    private readonly maxClients = 4096,
  ) {}

  apply(bytes: Uint8Array, index: Index): Applied<Result | undefined> {
    const submission = decode<Submission>(bytes);
    if (submission.kind === 'command') return this.applyOnce(submission, index);

    const applied = { index, result: undefined };
    this.remember(index, { sequence: 0, applied });
    return applied;
  }

  /** Gives what `inner` returned and the index at which it did, which for a retry is the first. */
  private applyOnce(numbered: NumberedCommand, index: Index): Applied<Result | undefined> {
    // #region clients: Throw `UnknownClient` if the client is not in the table, and `Superseded` for
    //   a number below its latest. Answer its latest from the table. Apply and `remember` any other.
    const { client, sequence, command } = numbered;
    const latest = this.clients.get(client);
    if (!latest) throw new UnknownClient(`Client ${client} is not registered, or has expired.`);
    if (sequence < latest.sequence) throw new Superseded(`Client ${client} is past ${sequence}.`);
    if (sequence === latest.sequence) return latest.applied;

    const applied = { index, result: this.inner.apply(command, index) };
    this.remember(client, { sequence, applied });
    return applied;
    // #endregion
  }

  snapshot(): Iterable<Uint8Array> {
    // #region clients: Encode the table, in its order, together with the inner machine's snapshot.
    return [encode({ clients: [...this.clients], inner: concat([...this.inner.snapshot()]) })];
    // #endregion
  }

  restore(snapshot: Uint8Array): void {
    // #region clients: Replace the table, and restore the inner machine.
    type Parts = { clients: [ClientId, Latest<Result>][]; inner: Uint8Array };
    const { clients, inner } = decode<Parts>(snapshot);
    this.clients = new Map(clients);
    this.inner.restore(inner);
    // #endregion
  }

  /** Records a client's latest command. A full table forgets the client that has been idle longest. */
  private remember(client: ClientId, latest: Latest<Result>): void {
    this.clients.delete(client);
    this.clients.set(client, latest);
    const [idlest = client] = this.clients.keys();
    if (this.clients.size > this.maxClients) this.clients.delete(idlest);
  }
}
