import { ExpectedError, method, Rpc } from '#kit';
import { type Host, Simulation } from '#kit/sim';

const Keep = method<Uint8Array, number>('Test.Keep');
const NAMES = ['n1', 'n2', 'n3'];

/** Starts a node that uses every part of its `Env`. */
function boot(host: Host): void {
  host.start();
  void host.call('boot', async (env) => {
    const { clock, crypto, random, trace } = env;
    const store = await env.disk.open('s');
    const socket = await env.network.bind('localhost:1', (_, from) => trace.log(`heard ${from}`));
    const rpc = new Rpc(env);
    rpc.handle(Keep, async (value) => {
      await store.write([{ key: String(value[0]), value }], { sync: random.chance(0.5) });
      return (await store.list('')).length;
    });
    await rpc.listen('localhost:1');

    const tick = (): void => {
      const peer = `${random.pick(NAMES)}:1`;
      socket.send(peer, crypto.sha256(crypto.randomBytes(4)));
      rpc.call(peer, Keep, crypto.randomBytes(2), 200).then(
        (count) => trace.state(`${count} keys at ${clock.wall()}`),
        (error) => (error instanceof ExpectedError ? trace.log(error.message) : trace.bug(error)),
      );
      clock.after(random.between(10, 50), tick);
    };
    tick();
  });
}

/** The trace of three busy nodes under every kind of fault. */
export async function stormyTrace(seed: number): Promise<string> {
  const sim = new Simulation(seed);
  const { network, random } = sim;
  Object.assign(network.conditions, { loss: 0.1, duplication: 0.1, fragmentation: 0.3 });
  const hosts = NAMES.map((name) => sim.host(name));
  const faults: ((host: Host) => void)[] = [
    (host) => network.cut(host, random.pick(hosts)),
    (host) => network.isolate(host),
    (host) => network.resetStreams(host),
    (host) => host.crash(),
    (host) => host.pause(),
    (host) => host.skewClock({ offset: random.below(1000), rate: random.between(0.8, 1.2) }),
    (host) => host.disk.slow(30),
    (host) => host.disk.fail(),
  ];

  await sim.run(async () => {
    for (const fault of random.shuffle([...faults, ...faults])) {
      for (const host of hosts) if (!host.up) boot(host);
      await sim.sleep(200);
      const victim = random.pick(hosts);
      fault(victim);
      await sim.sleep(200);
      network.heal();
      victim.resume();
      victim.disk.repair();
    }
  });
  return sim.trace.toString();
}
