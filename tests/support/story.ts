import { test } from 'vitest';
import { type Stream, toBytes, toText } from '#kit';
import { type Limits, Simulation } from '#kit/sim';
import { connected } from './worlds.ts';

/** Two running hosts, `a` and `b`, with the `Env` of each. */
export function twoHosts(seed = 1, limits: Partial<Limits> = {}) {
  const sim = new Simulation(seed, limits);
  const [a, b] = [sim.host('a'), sim.host('b')];
  const [envA, envB] = [a.start(), b.start()];
  const connect = (): Promise<[Stream, Stream]> =>
    connected({ client: envA, server: envB, address: 'b:1' });
  return { sim, a, b, envA, envB, connect };
}

export type TwoHosts = ReturnType<typeof twoHosts>;

/** Declares a test that runs inside a simulation of two hosts, on a few seeds. */
export function story(name: string, script: (hosts: TwoHosts) => Promise<void>): void {
  test(name, async () => {
    for (let seed = 1; seed <= 5; seed++) {
      const hosts = twoHosts(seed);
      await hosts.sim.run(() => script(hosts));
    }
  });
}

/** A UDP socket on port 1 that sends text, and lists the text that it hears. */
export async function radio({ network }: TwoHosts['envA']) {
  const heard: string[] = [];
  const socket = await network.bind('localhost:1', (bytes) => heard.push(toText(bytes)));
  return { heard, send: (host: string, text: string) => socket.send(`${host}:1`, toBytes(text)) };
}
