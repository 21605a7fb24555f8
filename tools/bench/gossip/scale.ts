import { Simulation } from '#kit/sim';
import { LAN } from '../../../solutions/03-gossip/index.ts';
import { median } from '../timing.ts';
import { swarm } from './swarm.ts';

export interface Scale {
  readonly members: number;
  /** Datagrams that an idle member sends in a second, on average. */
  readonly load: number;
  /** Gossip intervals until the last member has an update: the median of several updates. */
  readonly rounds: number;
}

const IDLE = 10_000;
const UPDATES = 7;

export function measureScale(members: number): Promise<Scale> {
  const sim = new Simulation(1);
  let informed = 0;
  return sim.run(async () => {
    // With no push/pull, the figures are those of probing and gossip alone.
    const bees = await swarm(sim, members, { pushPullInterval: 0 }, { onUpdate: () => informed++ });
    const sent = (): number =>
      bees.reduce((sum, { memberlist }) => sum + memberlist.metrics.get('packets.sent'), 0);
    const before = sent();
    await sim.sleep(IDLE);
    const load = (sent() - before) / members / (IDLE / 1000);

    const rounds: number[] = [];
    for (let update = 1; update <= UPDATES; update++) {
      const { host, memberlist } = sim.random.pick(bees);
      const began = sim.now;
      informed = 0;
      void host.call('updateMeta', () => memberlist.updateMeta(Uint8Array.of(update)));
      const reachedAll = await sim.until(() => informed === members, 5000);
      rounds.push(reachedAll ? (sim.now - began) / LAN.gossipInterval : Number.POSITIVE_INFINITY);
      await sim.sleep(2000);
    }
    return { members, load, rounds: median(rounds) };
  });
}
