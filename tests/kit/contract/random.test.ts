import { expect } from 'vitest';
import { contract } from '../../support/worlds.ts';

function draws<T>(draw: () => T): T[] {
  return Array.from({ length: 2000 }, draw);
}

contract('random numbers fill their range and stay in it', async ({ client: { random } }) => {
  expect(new Set(draws(() => random.below(3)))).toEqual(new Set([0, 1, 2]));
  expect(new Set(draws(() => Math.floor(random.between(5, 7))))).toEqual(new Set([5, 6]));
  expect(new Set(draws(() => random.pick(['a', 'b'])))).toEqual(new Set(['a', 'b']));
  expect(draws(() => random.chance(0))).not.toContain(true);
  expect(draws(() => random.chance(1))).not.toContain(false);
  expect(() => random.pick([])).toThrow('empty list');
});

contract('a shuffle reaches every order, on a copy', async ({ client: { random } }) => {
  const items = ['a', 'b', 'c'];
  const orders = new Set(draws(() => random.shuffle(items).join('')));
  expect([...orders].sort()).toEqual(['abc', 'acb', 'bac', 'bca', 'cab', 'cba']);
  expect(items).toEqual(['a', 'b', 'c']);
});

contract('two processes draw different numbers', async ({ client, server }) => {
  expect(draws(client.random.float)).not.toEqual(draws(server.random.float));
});
