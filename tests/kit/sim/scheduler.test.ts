import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Event, EventQueue } from '../../../kit/sim/queue.ts';
import { story } from '../../support/story.ts';

test('the queue gives the earliest event, and the oldest among equals', () => {
  const pushOrPop = fc.option(fc.nat(20), { freq: 3 });
  const property = fc.property(fc.array(pushOrPop, { size: '+1' }), (steps) => {
    const queue = new EventQueue();
    const model: Event[] = [];
    for (const [order, time] of [...steps, ...steps.map(() => null)].entries()) {
      if (time === null) {
        expect(queue.pop()).toBe(model.sort((a, b) => a.time - b.time).shift());
      } else {
        const event = new Event(time, order, undefined, () => {});
        queue.push(event);
        model.push(event);
      }
    }
  });
  fc.assert(property, { seed: 2, numRuns: 300 });
});

story('every promise settles before the next event', async ({ sim, a }) => {
  const order: string[] = [];
  void a.call('chain', async () => {
    for (let link = 0; link < 1000; link++) await Promise.resolve();
    order.push(`chain on ${sim.current?.name}`);
  });
  sim.after(0, () => order.push(`next on ${sim.current?.name}`));
  await sim.sleep(1);
  expect(order).toEqual(['chain on a', 'next on undefined']);
});

story('until wakes at the event that matters, or at its timeout', async ({ sim }) => {
  let open = false;
  sim.after(40, () => (open = true));
  sim.after(40, () => (open = false));
  expect([await sim.until(() => open, 100), sim.now]).toEqual([true, 40]);
  expect([await sim.until(() => false, 100), sim.now]).toEqual([false, 140]);
});
