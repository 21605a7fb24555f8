import { expect, test } from 'vitest';
import { deferred } from '#kit';
import { Flood, NeverSettled } from '#kit/sim';
import { radio, type TwoHosts, twoHosts } from '../../support/story.ts';
import { failureOf } from '../../support/worlds.ts';

function failureIn(script: (hosts: TwoHosts) => Promise<unknown>, limits = {}) {
  const hosts = twoHosts(1, limits);
  return failureOf(hosts.sim.run(() => script(hosts)));
}

test('a flood of messages fails the run, even if the sender catches the error', async () => {
  const error = await failureIn(async ({ envA }) => {
    const { send } = await radio(envA);
    try {
      for (;;) send('b', 'again');
    } catch {}
  });
  expect(error).toBeInstanceOf(Flood);
  expect(error.message).toMatch(/^a sent messages or set timers over 20000 times/);
});

test('a loop of timers that lets no time pass is a flood', async () => {
  const error = await failureIn(({ a }) =>
    a.call('spin', async ({ clock }) => {
      for (;;) await clock.sleep(0);
    }),
  );
  expect(error).toBeInstanceOf(Flood);
});

test('steady work under the rate is no flood', async () => {
  const { sim, envA } = twoHosts(1, { rate: 100 });
  await sim.run(async () => {
    for (let round = 0; round < 1000; round++) await envA.clock.sleep(10);
  });
  expect(sim.now).toBe(10_000);
});

test('a call that never settles is named, though nothing awaits it', async () => {
  const error = await failureIn(({ sim, a }) => {
    void a.call('apply(x)', () => deferred().promise);
    return sim.sleep(100_000);
  });
  expect(error).toEqual(
    new NeverSettled('apply(x) on a had not settled after 60 virtual seconds.'),
  );
});

test('a script that waits for nothing fails', async () => {
  const error = await failureIn(() => deferred().promise);
  expect(error).toBeInstanceOf(NeverSettled);
  expect(error.message).toContain('nothing is left');
});

test('a run ends at its time limit', async () => {
  const error = await failureIn(({ sim }) => sim.sleep(5001), { time: 5000 });
  expect(error).toEqual(new NeverSettled('The run had not ended after 5 virtual s.'));
});

test('a loop of calls that lets no time pass fails', async () => {
  const error = await failureIn(async ({ a }) => {
    for (let calls = 0; calls < 1_000_000; calls++) await a.call('retry', () => {});
  });
  expect(error).toBeInstanceOf(NeverSettled);
  expect(error.message).toContain('stood still');
});

const BUG = new TypeError('a bug');
function blunder(): never {
  throw BUG;
}

test.each<[string, (hosts: TwoHosts) => unknown]>([
  ['a timer', ({ envA }) => envA.clock.after(1, blunder)],
  ['a call', ({ a }) => a.call('work', blunder)],
  ['trace.bug', ({ envA }) => envA.trace.bug(BUG)],
  ['a condition', ({ sim }) => sim.until(blunder, 10)],
  ['a check', ({ sim, a }) => [sim.afterEach(blunder), a.call('work', () => {})]],
])('a bug in %s fails the run', async (_, plant) => {
  const error = await failureIn((hosts) => {
    plant(hosts);
    return hosts.sim.sleep(100);
  });
  expect(error).toBe(BUG);
});
