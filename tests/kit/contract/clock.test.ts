import { expect } from 'vitest';
import { contract } from '../../support/worlds.ts';

contract('no timer fires early', async ({ client: { clock } }) => {
  for (let round = 0; round < 20; round++) {
    const sleepers = [0, 0.3, 1, 1.5, 2, 3.99, 7].map(async (delay) => {
      const start = clock.now();
      await clock.sleep(delay);
      expect(clock.now() - start).toBeGreaterThanOrEqual(delay);
    });
    await Promise.all(sleepers);
  }
});

contract(
  'a timer that is already due fires once, and not at once',
  async ({ client: { clock } }) => {
    const fired: number[] = [];
    for (const delay of [0, -5, Number.NaN]) clock.after(delay, () => fired.push(delay));
    await Promise.resolve();
    expect(fired).toEqual([]);

    await clock.sleep(0);
    await clock.sleep(5);
    expect(fired).toEqual([0, -5, Number.NaN]);
  },
);

contract('a cancelled timer never fires', async ({ client: { clock } }) => {
  let fired = 0;
  for (const delay of [0, 1]) clock.after(delay, () => fired++).cancel();
  await clock.sleep(10);
  expect(fired).toBe(0);
});

contract('a delay past 2^31 ms does not wrap around', async ({ client: { clock } }) => {
  let fired = 0;
  const timers = [2 ** 31, 2 ** 40, Infinity].map((delay) => clock.after(delay, () => fired++));
  await clock.sleep(10);
  for (const timer of timers) timer.cancel();
  expect(fired).toBe(0);
});

contract('the wall clock counts whole milliseconds since 1970', async ({ client: { clock } }) => {
  expect(Number.isInteger(clock.wall())).toBe(true);
  expect(clock.wall()).toBeGreaterThan(Date.UTC(2020, 0));
});
