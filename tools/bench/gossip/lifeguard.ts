import type { Milliseconds } from '#kit';
import { type Host, Simulation } from '#kit/sim';
import type { Settings } from '../../../solutions/03-gossip/index.ts';
import { median } from '../timing.ts';
import { swarm } from './swarm.ts';

export interface Accuracy {
  /** How often any member declared a healthy one dead. */
  readonly falseDeaths: number;
  /** From a real crash until the first healthy member declares it: the median, in seconds. */
  readonly detection: number;
}

const MEMBERS = 48;
const SLOW = 4;
/** One run for each: how long a slow member's traffic is held up at a time. */
const STALLS: readonly Milliseconds[] = [2000, 4000, 8000, 16_000, 32_000];
const BREATHER: Milliseconds = 500;
const CRASHES = 3;
const BETWEEN_CRASHES: Milliseconds = 40_000;

export async function measureAccuracy(settings: Partial<Settings>): Promise<Accuracy> {
  const runs = [];
  for (const stall of STALLS) runs.push(await run(settings, stall));
  return {
    falseDeaths: runs.reduce((sum, { falseDeaths }) => sum + falseDeaths, 0),
    detection: median(runs.flatMap(({ detections }) => detections)) / 1000,
  };
}

function run(
  settings: Partial<Settings>,
  stall: Milliseconds,
): Promise<{ falseDeaths: number; detections: number[] }> {
  const sim = new Simulation(stall);
  const slow = new Set<Host | undefined>();
  const declaredAt = new Map<Host, Milliseconds>();
  let falseDeaths = 0;
  const onLeave = ({ name }: { name: string }): void => {
    const host = sim.host(name);
    if (host.up && !slow.has(host)) falseDeaths++;
    if (!host.up && !slow.has(sim.current) && !declaredAt.has(host)) declaredAt.set(host, sim.now);
  };

  return sim.run(async () => {
    const hosts = (await swarm(sim, MEMBERS, settings, { onLeave })).map(({ host }) => host);
    for (const host of hosts.splice(0, SLOW)) {
      slow.add(host);
      stallRepeatedly(sim, host, stall);
    }
    const detections: number[] = [];
    for (const victim of hosts.slice(0, CRASHES)) {
      await sim.sleep(sim.random.between(0, stall));
      victim.crash();
      const crashedAt = sim.now;
      await sim.sleep(BETWEEN_CRASHES);
      detections.push((declaredAt.get(victim) ?? Number.POSITIVE_INFINITY) - crashedAt);
    }
    return { falseDeaths, detections };
  });
}

/** Holds up all that a host sends and receives, while its timers run on, as in an overloaded process. */
function stallRepeatedly(sim: Simulation, host: Host, stall: Milliseconds): void {
  const held: (() => void)[] = [];
  const stop = sim.network.intercept(({ from, to }, pass) =>
    from === host || to === host ? held.push(pass) : pass(),
  );
  sim.after(stall * sim.random.between(0.8, 1.2), () => {
    stop();
    for (const pass of held) pass();
    sim.after(BREATHER, () => stallRepeatedly(sim, host, stall));
  });
}
