import { expect } from 'vitest';
import { DiskError, type Store, toBytes, toText } from '#kit';
import { diskContract, failureOf, isPlain } from '../../support/worlds.ts';

function put(store: Store, entries: Record<string, string>, sync = false) {
  const changes = Object.entries(entries).map(([key, text]) => ({ key, value: toBytes(text) }));
  return store.write(changes, { sync });
}

diskContract('a batch sets and deletes keys in order', async ({ server }) => {
  const store = await server.disk.open('s');
  const [one, none] = [Uint8Array.of(1), new Uint8Array()];
  await store.write(
    [
      { key: 'gone', value: one },
      { key: 'gone' },
      { key: 'never' },
      { key: 'empty', value: none },
      { key: '', value: one },
    ],
    { sync: true },
  );
  await store.write([], { sync: true });
  expect(await store.get('gone')).toBeUndefined();
  expect(await store.get('empty')).toEqual(none);
  expect(await store.list('')).toEqual([
    ['', one],
    ['empty', none],
  ]);
});

diskContract('list gives exactly the keys with the prefix, in order', async ({ server }) => {
  const store = await server.disk.open('s');
  const keys = ['a/b', 'a0', 'a/\x7f', 'a/B', 'a', 'a/10', 'a/', 'a/9', 'a/\0'];
  await put(store, Object.fromEntries(keys.map((key) => [key, key])));
  const listed = (await store.list('a/')).map(([key]) => key);
  expect(listed).toEqual(['a/', 'a/\0', 'a/10', 'a/9', 'a/B', 'a/b', 'a/\x7f']);
  expect(await store.list('b')).toEqual([]);
});

diskContract('operations take effect in the order they were made', async ({ server }) => {
  const store = await server.disk.open('s');
  const numbers = Array.from({ length: 60 }, (_, number) => String(number));
  const reads = numbers.map((x, at) => {
    void put(store, { x }, at % 10 === 0);
    return store.get('x');
  });
  expect((await Promise.all(reads)).map((bytes) => bytes && toText(bytes))).toEqual(numbers);
});

diskContract('a store shares no bytes with its user', async ({ server }) => {
  const store = await server.disk.open('s');
  const value = Uint8Array.of(1);
  void store.write([{ key: 'k', value }], { sync: false });
  value.fill(2);
  for (const bytes of [await store.get('k'), (await store.list(''))[0]?.[1]]) {
    expect(isPlain(bytes)).toBe(true);
    bytes?.fill(3);
  }
  expect(await store.get('k')).toEqual(Uint8Array.of(1));
});

diskContract('a store is open once at a time, and keeps its data', async ({ server: { disk } }) => {
  const store = await disk.open('s');
  const error = await failureOf(disk.open('s'));
  expect(error).toEqual(new DiskError('The store "s" is already open.'));

  void put(store, { k: 'v' });
  void store.close();
  const again = await disk.open('s');
  expect(await again.get('k')).toEqual(toBytes('v'));
  expect(await (await disk.open('other')).get('k')).toBeUndefined();
});

diskContract('a closed store refuses everything', async ({ server }) => {
  const store = await server.disk.open('s');
  await Promise.all([store.close(), store.close()]);
  const errors = await Promise.all([store.get('k'), store.list(''), put(store, {})].map(failureOf));
  expect(errors).toEqual(Array(3).fill(new DiskError('The store is closed.')));
});
