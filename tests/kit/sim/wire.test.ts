import { expect, test } from 'vitest';
import { method, Rpc } from '#kit';
import { Wire } from '../../../graders/harness/wire.ts';
import { story, type TwoHosts, twoHosts } from '../../support/story.ts';

const Double = method<number, number>('Test.Double');
const Other = method<number, number>('Test.Other');

async function wired({ sim, envA, envB }: TwoHosts) {
  const wire = new Wire(sim);
  const [caller, callee] = [new Rpc(envA), new Rpc(envB)];
  const served: number[] = [];
  for (const each of [Double, Other]) callee.handle(each, (n) => served.push(n) && 2 * n);
  await callee.listen('b:1');
  const call = (n: number, which = Double) =>
    caller.call('b:1', which, n, 1000).catch((error: Error) => error.name);
  return { wire, served, call };
}

story('it shows the calls of one method, and their answers', async (hosts) => {
  hosts.sim.network.conditions.fragmentation = 1;
  const { wire, call } = await wired(hosts);
  const calls = wire.record(Double);
  const answers: unknown[] = [];
  wire.onAnswer(Double, (answer, pass) => {
    answers.push(answer);
    pass();
  });
  expect([await call(1), await call(2, Other)]).toEqual([2, 4]);
  expect(calls).toEqual([{ from: 'a', to: 'b', method: Double.name, request: 1 }]);
  expect(answers).toEqual([{ from: 'b', to: 'a', method: Double.name, request: 1, reply: 2 }]);
});

story('a dropped call has no effect, and a dropped answer has', async (hosts) => {
  const { wire, served, call } = await wired(hosts);
  const remove = wire.drop(({ request, from }) => request === 1 || from === 'b');
  expect([await call(1), await call(2)]).toEqual(['NoReply', 'NoReply']);
  remove();
  expect(await call(3)).toBe(6);
  expect(served).toEqual([2, 3]);
});

story('held calls are overtaken, and then go on in order', async (hosts) => {
  const { wire, served, call } = await wired(hosts);
  const release = wire.hold(({ request }) => request !== 3);
  const held = Promise.all([call(1), call(2)]);
  await call(3);
  release();
  expect(await held).toEqual([2, 4]);
  expect(served).toEqual([3, 1, 2]);
});

story('disturb loses, repeats and reorders, and never garbles', async (hosts) => {
  const { wire, served, call } = await wired(hosts);
  wire.disturb({ loss: 0.2, duplication: 0.2, delay: 0.2 });
  const numbers = Array.from({ length: 100 }, (_, n) => n);
  const replies = await Promise.all(numbers.map((n) => call(n)));
  const distinct = [...new Set(served)];
  expect(distinct.length).toBeLessThan(numbers.length);
  expect(distinct.length).toBeLessThan(served.length);
  expect(distinct).not.toEqual(distinct.toSorted((x, y) => x - y));
  for (const [n, reply] of replies.entries()) expect([2 * n, 'NoReply']).toContain(reply);
});

test('a rule that throws fails the run, whatever the sender catches', async () => {
  const hosts = twoHosts();
  const run = hosts.sim.run(async () => {
    const { wire, call } = await wired(hosts);
    wire.onCall(Double, () => {
      throw new Error('A rule was broken.');
    });
    await call(1);
  });
  await expect(run).rejects.toThrow('A rule was broken.');
});
