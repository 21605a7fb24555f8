import { expect } from 'vitest';
import { MAX_FRAME_BYTES, method, NoReply, Rpc, Unreachable } from '#kit';
import { story, type TwoHosts } from '../../support/story.ts';
import { failureOf } from '../../support/worlds.ts';

const Wait = method<{ time: number; padding?: Uint8Array }, string>('Test.Wait');

async function link({ envA, envB }: TwoHosts) {
  const [caller, callee] = [new Rpc(envA), new Rpc(envB)];
  callee.handle(Wait, ({ time }) => envB.clock.sleep(time).then(() => 'done'));
  await callee.listen('b:1');
  return (time: number, timeout: number, padding?: Uint8Array) =>
    caller.call('b:1', Wait, { time, padding }, timeout);
}

story('pings keep a long call alive', async (hosts) => {
  const wait = await link(hosts);
  expect(await wait(300_000, 600_000)).toBe('done');
});

story('a caller hangs up on a silent peer, and connects afresh', async (hosts) => {
  const { sim, a, b } = hosts;
  const wait = await link(hosts);
  await wait(0, 1000);
  sim.network.cut(b, a);
  const error = await failureOf(wait(0, 600_000));
  expect(error).toBeInstanceOf(NoReply);
  expect(error.message).toContain('gone silent');

  sim.network.heal();
  expect(await wait(0, 1000)).toBe('done');
});

story('an Unreachable call never arrives, even when the link heals', async (hosts) => {
  const { sim, a, b } = hosts;
  const wait = await link(hosts);
  sim.network.cut(a, b);
  expect(await failureOf(wait(0, 100))).toBeInstanceOf(Unreachable);
  sim.network.heal();
  await sim.sleep(20_000);
  expect(sim.trace.toString()).not.toContain(Wait.name);
});

story('calls that gave up while connecting leave room for others', async (hosts) => {
  const { sim, a, b } = hosts;
  const wait = await link(hosts);
  sim.network.cut(a, b);
  const padding = new Uint8Array(MAX_FRAME_BYTES - 100);
  for (let call = 0; call < 5; call++) await failureOf(wait(0, 10, padding));
  sim.network.heal();
  expect(await wait(0, 1000)).toBe('done');
});
