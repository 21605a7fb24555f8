import { type Address, Rpc } from '#kit';
import type { Host, Simulation } from '#kit/sim';
import {
  CheckIn,
  type CheckInReply,
  type CheckInRequest,
  type Entry,
  type Position,
  Replicate,
  type ReplicateRequest,
  RPC_TIMEOUT,
} from '../../starter/01-replicated-kv/index.ts';
import { addressOf, append, type Member } from './cluster.ts';

/** Entry 1 appends "a" to the key `word`, entry 2 appends "b", and so on. */
export function letters(...indexes: number[]): Entry[] {
  return indexes.map((index) => ({
    index,
    command: append('word', String.fromCharCode(96 + index)),
  }));
}

/** A host that speaks the protocol as a test directs, with none of the chapter's logic. */
class StandIn {
  readonly host: Host;
  readonly rpc: Rpc;
  readonly address: Address;

  constructor(sim: Simulation, name: string) {
    this.host = sim.host(name);
    this.rpc = new Rpc(this.host.start());
    this.address = addressOf(name);
    void this.host.call('listen', () => this.rpc.listen(this.address));
  }
}

export class StandInLeader extends StandIn {
  readonly checkIns: CheckInRequest[] = [];
  reply: CheckInReply = { history: 'first', oldest: 1 };

  constructor(sim: Simulation) {
    super(sim, 'n1');
    this.rpc.handle(CheckIn, (request) => {
      this.checkIns.push(request);
      return this.reply;
    });
  }

  send(to: Member, entries: Entry[], history = this.reply.history): Promise<Position> {
    return this.host.call('Replicate', () =>
      this.rpc.call(to.address, Replicate, { history, entries }, RPC_TIMEOUT),
    );
  }
}

export class StandInFollower extends StandIn {
  readonly requests: ReplicateRequest[] = [];

  constructor(sim: Simulation, answer: (request: ReplicateRequest) => Position) {
    super(sim, 'n2');
    this.rpc.handle(Replicate, (request) => {
      this.requests.push(request);
      return answer(request);
    });
  }

  async checkIn(leader: Member): Promise<void> {
    const request = { address: this.address, position: { history: undefined, applied: 0 } };
    await this.host.call('CheckIn', () =>
      this.rpc.call(leader.address, CheckIn, request, RPC_TIMEOUT),
    );
  }
}
