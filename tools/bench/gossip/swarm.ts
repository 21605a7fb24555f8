import type { Host, Simulation } from '#kit/sim';
import { type Hooks, Memberlist, type Settings } from '../../../solutions/03-gossip/index.ts';
import type { Node } from '../../../solutions/03-gossip/node.ts';

export interface Bee {
  readonly host: Host;
  readonly memberlist: Memberlist;
}

/** The reference's members on the LAN profile, all acquainted and with nothing left to say. */
export async function swarm(
  sim: Simulation,
  size: number,
  settings: Partial<Settings>,
  hooks: Hooks,
): Promise<Bee[]> {
  const start = async (number: number): Promise<Bee> => {
    const host = sim.host(`n${number}`);
    const options = { name: host.name, bind: `${host.ip}:7946`, compress: false, settings, hooks };
    return { host, memberlist: await Memberlist.start(host.start(), options) };
  };
  const bees = await Promise.all(Array.from({ length: size }, (_, at) => start(at + 1)));

  // A thousand real joins would take far longer to simulate than all that is measured after them.
  for (const bee of bees) {
    const { members } = Reflect.get(bee.memberlist, 'node') as Node;
    for (const other of bees) if (other !== bee) members.set(other.memberlist.self, 'alive');
  }
  await sim.sleep(3000);
  return bees;
}
