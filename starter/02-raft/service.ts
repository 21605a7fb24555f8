import { type Env, encode, type Rpc } from '#kit';
import {
  AddVoter,
  type Answer,
  Get,
  GetStatus,
  type LeaderMethod,
  RemoveServer,
  Submit,
  Transfer,
} from './api.ts';
import { Busy, LeadershipLost, NotLeader, Stopped } from './errors.ts';
import { KvMachine } from './kv-machine.ts';
import { Once } from './once.ts';
import { Raft, type RaftOptions } from './raft.ts';
import type { Applied } from './types.ts';

/** A Raft whose state machine is a `Once` around the key-value store. */
export type KvRaft = Raft<Applied<string | undefined>>;

/** Starts one server of the replicated key-value store. */
export async function startKvServer(
  env: Env,
  options: Omit<RaftOptions<unknown>, 'machine'>,
): Promise<KvRaft> {
  const kv = new KvMachine();
  const raft = await Raft.start(env, { ...options, machine: new Once(kv) });
  serveClients(options.rpc, raft, kv);
  return raft;
}

/** Answers the methods in api.ts. */
export function serveClients(rpc: Rpc, raft: KvRaft, kv: Pick<KvMachine, 'get'>): void {
  const serve = <Request, Value>(
    method: LeaderMethod<Request, Value>,
    handler: (request: Request) => Promise<Value>,
  ): void =>
    rpc.handle(method, async (request): Promise<Answer<Value>> => {
      try {
        return { served: true, value: await handler(request) };
      } catch (error) {
        const isPassing = [NotLeader, LeadershipLost, Busy, Stopped].some(
          (kind) => error instanceof kind,
        );
        if (!isPassing) throw error;
        return { served: false, leader: raft.status().leader?.address };
      }
    });

  serve(Submit, async (submission) => (await raft.apply(encode(submission))).result);
  serve(Get, async ({ key }) => {
    await raft.readIndex();
    return kv.get(key);
  });
  serve(AddVoter, ({ id, address }) => raft.addVoter(id, address));
  serve(RemoveServer, ({ id }) => raft.removeServer(id));
  serve(Transfer, async ({ id }) => {
    const status = raft.status();
    if (status.role === 'leader' && status.id === id) return false;
    await raft.transferLeadership(id);
    return true;
  });
  rpc.handle(GetStatus, () => raft.status());
}
