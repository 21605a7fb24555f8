import { expect } from 'vitest';
import { toBytes } from '#kit';
import { Crashed } from '#kit/sim';
import { radio, story } from '../../support/story.ts';
import { failureOf } from '../../support/worlds.ts';

story('a crashed process can do nothing more', async ({ sim, a, envA, envB, connect }) => {
  const [old, other] = [await radio(envA), await radio(envB)];
  const [near, far] = await connect();
  const store = await envA.disk.open('s');
  const happened: string[] = [];
  const note = (what: string) => () => void happened.push(what);
  envA.clock.after(10, note('timer'));
  near.read().then(note('read'), note('read'));

  a.crash();
  old.send('b', 'from the grave');
  other.send('a', 'to the grave');
  envA.trace.log('from the grave');
  near.write(toBytes('x')).then(note('write'), note('write'));
  store.write([{ key: 'k', value: toBytes('v') }], { sync: true }).then(note('disk'), note('disk'));
  expect(await failureOf(far.read())).toMatchObject({ code: 'reset' });
  await sim.sleep(1000);

  expect([...happened, ...old.heard, ...other.heard]).toEqual([]);
  expect(a.disk.durable('s').size).toBe(0);
  expect(sim.trace.toString()).not.toContain('from the grave');
});

story('a restart finds its ports free, and draws new numbers', async ({ sim, a, envA, envB }) => {
  const [old, other] = [await radio(envA), await radio(envB)];
  expect(() => a.start()).toThrow('already running');
  a.crash();
  const reborn = a.start();
  const { heard } = await radio(reborn);
  other.send('a', 'hello');
  await sim.sleep(100);
  expect([old.heard, heard]).toEqual([[], ['hello']]);
  expect(reborn.random.float()).not.toBe(envA.random.float());
  expect(reborn.crypto.randomBytes(16)).not.toEqual(envA.crypto.randomBytes(16));
});

story('a call into a process ends with the process', async ({ sim, a }) => {
  const during = a.call('a nap', ({ clock }) => clock.sleep(1000));
  await sim.sleep(10);
  a.crash();
  expect(await failureOf(during)).toEqual(new Crashed('a crashed during a nap.'));
  expect(await failureOf(a.call('more', () => {}))).toBeInstanceOf(Crashed);
});

story('a paused process meets what it missed, in order', async ({ sim, a, envA, envB }) => {
  const [paused, other] = [await radio(envA), await radio(envB)];
  const start = envA.clock.now();
  envA.clock.after(50, () => paused.heard.push(`timer at ${envA.clock.now() - start}`));
  const cancelled = envA.clock.after(60, () => paused.heard.push('cancelled'));
  a.pause();
  other.send('a', 'datagram');
  await sim.sleep(1000);
  expect(paused.heard).toEqual([]);

  cancelled.cancel();
  a.resume();
  await sim.sleep(1);
  expect(paused.heard).toEqual(['datagram', 'timer at 1000']);
});

story('a call waits out a pause of any length', async ({ sim, a }) => {
  a.pause();
  const call = a.call('a nap', ({ clock }) => clock.sleep(10).then(() => 'rested'));
  await sim.sleep(2 * sim.limits.patience);
  a.resume();
  expect(await call).toBe('rested');
});

story('an offset moves only the wall clock of one host', async ({ a, envA, envB }) => {
  const before = envA.clock.now();
  a.skewClock({ offset: -5000 });
  expect(envB.clock.wall() - envA.clock.wall()).toBe(5000);
  expect(envA.clock.now()).toBe(before);
});

story('a fast clock fires its timers sooner', async ({ sim, a, envA }) => {
  const start = envA.clock.now();
  a.skewClock({ rate: 2 });
  await envA.clock.sleep(1000);
  expect([sim.now, envA.clock.now() - start]).toEqual([500, 1000]);
  expect(() => a.skewClock({ rate: 0 })).toThrow(RangeError);
});

story(
  'no timer is early by its own clock, whatever the skew',
  async ({ sim, a, envA: { clock } }) => {
    for (const rate of [1.1, 0.7, 1.3, 1, 0.5]) {
      sim.after(5, () => a.skewClock({ rate }));
      for (const delay of [110, 70, 13, 11, 7, 130]) {
        const start = clock.now();
        await clock.sleep(delay);
        expect(clock.now() - start).toBeGreaterThanOrEqual(delay);
      }
    }
  },
);
