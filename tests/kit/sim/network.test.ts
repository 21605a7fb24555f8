import { expect } from 'vitest';
import { toBytes, toText } from '#kit';
import { radio, story, type TwoHosts } from '../../support/story.ts';
import { failureOf, readAll } from '../../support/worlds.ts';

const NUMBERS = Array.from({ length: 200 }, (_, number) => String(number));

async function sendNumbers({ sim, envA, envB }: TwoHosts) {
  const [from, to] = [await radio(envA), await radio(envB)];
  for (const number of NUMBERS) from.send('b', number);
  await sim.sleep(1000);
  return to.heard;
}

story('datagrams are delayed, which reorders them', async (hosts) => {
  hosts.sim.network.conditions.latency = [100, 200];
  const heard = await sendNumbers(hosts);
  expect(heard).not.toEqual(NUMBERS);
  expect(heard.toSorted()).toEqual(NUMBERS.toSorted());
  for (const event of hosts.sim.trace.events) {
    expect(event).toMatchObject({ arrival: expect.toSatisfy((at) => at >= 100 && at <= 200) });
  }
});

story('datagrams are dropped, and the trace says which', async (hosts) => {
  hosts.sim.network.conditions.loss = 0.25;
  const { length } = await sendNumbers(hosts);
  expect(length).toBeGreaterThan(120);
  expect(length).toBeLessThan(180);
  expect(hosts.sim.trace.toString().match(/ lost /g)).toHaveLength(NUMBERS.length - length);
});

story('datagrams are duplicated', async (hosts) => {
  hosts.sim.network.conditions.duplication = 1;
  expect((await sendNumbers(hosts)).sort()).toEqual([...NUMBERS, ...NUMBERS].sort());
});

story('a link is cut one way, and heals', async ({ sim, a, b, envA, envB }) => {
  const [atA, atB] = [await radio(envA), await radio(envB)];
  sim.network.cut(a, b);
  atA.send('b', 'lost');
  atB.send('a', 'other way');
  await sim.sleep(100);
  sim.network.heal();
  atA.send('b', 'healed');
  await sim.sleep(100);
  expect([atA.heard, atB.heard]).toEqual([['other way'], ['healed']]);
});

story('a partition cuts both ways, between groups only', async ({ sim, a, envA, envB }) => {
  const radios = [await radio(envA), await radio(envB), await radio(sim.host('c').start())];
  sim.network.isolate(a);
  for (const [at, { send }] of radios.entries()) {
    for (const { name } of sim.hosts) send(name, 'abc'.charAt(at));
  }
  await sim.sleep(100);
  expect(radios.map(({ heard }) => heard.sort().join(''))).toEqual(['a', 'bc', 'bc']);
});

story('a stream keeps its order in any weather, and waits out a cut', async (hosts) => {
  const { sim, a, b } = hosts;
  const weather = { latency: [1, 200], loss: 0.5, duplication: 0.5, fragmentation: 0.5 };
  Object.assign(sim.network.conditions, weather);
  const [near, far] = await hosts.connect();
  for (const number of NUMBERS) await near.write(toBytes(number));
  near.end();
  sim.network.cut(a, b);
  sim.after(5000, () => sim.network.heal());
  expect(toText(await readAll(far))).toBe(NUMBERS.join(''));
  expect(sim.now).toBeGreaterThan(5000);
});

story('fragmentation splits a write', async ({ sim, connect }) => {
  sim.network.conditions.fragmentation = 1;
  const [near, far] = await connect();
  await near.write(new Uint8Array(10_000));
  expect((await far.read())?.length).toBeLessThan(10_000);
});

story('a reset breaks both ends, and never looks like an end', async ({ sim, a, connect }) => {
  const [near, far] = await connect();
  await near.write(toBytes('on its way'));
  near.end();
  sim.network.resetStreams(a);
  await sim.sleep(100);
  for (const end of [near, far])
    expect(await failureOf(end.read())).toMatchObject({ code: 'reset' });
});

story('connecting over a cut link or to no host times out', async ({ sim, a, b, envA, envB }) => {
  await envB.network.listen('b:1', () => {});
  sim.network.cut(b, a);
  for (const address of ['b:1', 'nobody:1']) {
    expect(await failureOf(envA.network.connect(address, 500))).toMatchObject({ code: 'timeout' });
  }
  expect(sim.now).toBe(1000);
});

story("a host cannot listen on another's address", async ({ envA }) => {
  const error = await failureOf(envA.network.listen('b:1', () => {}));
  expect(error).toMatchObject({ code: 'unavailable' });
});

story(
  'an interceptor drops and repeats packets until it is removed',
  async ({ sim, envA, envB }) => {
    const [from, to] = [await radio(envA), await radio(envB)];
    const remove = sim.network.intercept(({ bytes }, pass) => {
      for (let copy = 0; copy < Number(toText(bytes)); copy++) pass();
    });
    for (const copies of ['0', '2']) from.send('b', copies);
    remove();
    from.send('b', '3');
    await sim.sleep(100);
    expect(to.heard.sort()).toEqual(['2', '2', '3']);
  },
);
