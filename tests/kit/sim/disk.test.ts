import { expect, test } from 'vitest';
import { DiskError, type Env, type Store } from '#kit';
import { story, twoHosts } from '../../support/story.ts';
import { failureOf } from '../../support/worlds.ts';

function put(store: Store, keys: string, sync: boolean) {
  const changes = [...keys].map((key) => ({ key, value: Uint8Array.of(1) }));
  return store.write(changes, { sync });
}

async function keysOn({ disk }: Env) {
  return (await (await disk.open('s')).list('')).map(([key]) => key).join('');
}

story('a crash loses what was written after the last sync', async ({ a, envA }) => {
  const store = await envA.disk.open('s');
  await put(store, 'a', false);
  await put(store, 'b', true);
  await put(store, 'c', false);
  await store.write([{ key: 'a' }], { sync: false });
  expect([...a.disk.durable('s').keys()]).toEqual(['a', 'b']);
  a.crash();
  expect(await keysOn(a.start())).toBe('ab');
});

test('a crash during a write keeps all of it or none', async () => {
  const outcomes = new Set<string>();
  for (let seed = 1; seed <= 60; seed++) {
    const { sim, a, envA } = twoHosts(seed);
    await sim.run(async () => {
      let outcome = 'unanswered';
      void put(await envA.disk.open('s'), 'xy', true).then(() => (outcome = 'answered'));
      await sim.sleep(sim.random.between(0, 2));
      a.crash();
      outcomes.add(`${outcome}:${await keysOn(a.start())}`);
    });
  }
  expect([...outcomes].sort()).toEqual(['answered:xy', 'unanswered:', 'unanswered:xy']);
});

story('a slow disk does one thing at a time', async ({ sim, a, envA }) => {
  const store = await envA.disk.open('s');
  a.disk.slow(100);
  await Promise.all([put(store, 'a', true), put(store, 'b', true), store.get('a')]);
  expect(sim.now).toBeGreaterThan(300);
  expect(sim.now).toBeLessThan(400);
});

story('a failed disk changes nothing until it is repaired', async ({ a, envA }) => {
  const store = await envA.disk.open('s');
  a.disk.fail();
  for (const attempt of [() => put(store, 'a', true), () => store.get('a'), () => keysOn(envA)]) {
    expect(await failureOf(attempt())).toEqual(new DiskError('The disk has failed.'));
  }
  await store.close();
  a.disk.repair();
  expect(await keysOn(envA)).toBe('');
});

story('operations finish in order across a pause', async ({ sim, a, envA }) => {
  const store = await envA.disk.open('s');
  const finished: string[] = [];
  for (const key of 'abcdef') void put(store, key, true).then(() => finished.push(key));
  void store.close();
  const reopened = keysOn(envA);
  a.pause();
  await sim.sleep(100);
  a.resume();
  expect(await reopened).toBe('abcdef');
  expect(finished.join('')).toBe('abcdef');
});
