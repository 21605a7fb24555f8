import { type Env, ExpectedError, type Milliseconds, type Rpc } from '#kit';
import type { Raft } from '../../02-raft/index.ts';
import type { Serf } from '../serf/serf.ts';
import { repeat } from '../timing.ts';
import { Founder } from './founder.ts';
import { Pledge, PledgeStore } from './pledges.ts';
import { serversAmong } from './servers.ts';

export interface FormingOptions {
  /** Its tags must include `serverTags`. */
  readonly serf: Serf;
  readonly raft: Raft;
  /** The one that Raft listens on. */
  readonly rpc: Rpc;
  /** How many servers to wait for. With 0, this server never proposes a list. */
  readonly expect: number;
  /** Whether a leader adds the servers that gossip finds later. Turn it off to do that elsewhere. */
  readonly admit?: boolean;
}

const INTERVAL: Milliseconds = 250;

/** Founds or joins a Raft cluster with the servers that gossip finds. Gives a way to stop. */
export async function formCluster(env: Env, options: FormingOptions): Promise<() => Promise<void>> {
  const { serf, raft, rpc, expect, admit = true } = options;
  const store = await PledgeStore.open(env);
  const founder = new Founder(raft, rpc, store);
  rpc.handle(Pledge, (founders) => founder.onPledge(founders));

  let lastProblem = '';
  const step = async (): Promise<void> => {
    const servers = serversAmong(serf.members());
    try {
      if (!founder.hasLog) await founder.tryToFound(servers, expect);
      else if (admit && raft.status().role === 'leader') await founder.admit(servers);
    } catch (error) {
      if (!(error instanceof ExpectedError)) throw error;
      if (error.message !== lastProblem) env.trace.log(`No cluster yet. ${error.message}`);
      lastProblem = error.message;
    }
  };
  const loop = repeat(env, INTERVAL, step);
  return () => {
    loop.cancel();
    return store.close();
  };
}
