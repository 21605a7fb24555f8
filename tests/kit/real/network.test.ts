import { once } from 'node:events';
import { Socket } from 'node:net';
import { networkInterfaces } from 'node:os';
import { Worker } from 'node:worker_threads';
import { expect, onTestFinished, test, vi } from 'vitest';
import { parseAddress, toBytes, toText } from '#kit';
import { AGES, connected, readAll, realWorld } from '../../support/worlds.ts';

const LOOPBACKS = Object.values(networkInterfaces())
  .flatMap((addresses) => addresses ?? [])
  .filter(({ address }) => address === '127.0.0.1' || address === '::1')
  .map(({ address }) => (address === '::1' ? '[::1]' : address));

test.each(LOOPBACKS)('localhost reaches a listener on %s', async (ip) => {
  const { client, server, address } = await realWorld();
  const exact = `${ip}:${parseAddress(address).port}`;
  await server.network.listen(exact, () => {});
  expect((await client.network.connect(address, AGES)).remote).toBe(exact);

  const from = await new Promise((resolve) => {
    void server.network
      .bind(exact, (_, sender) => resolve(sender))
      .then((socket) => socket.send(address, toBytes('to myself')));
  });
  expect(from).toBe(exact);
});

test('the writes of one tick leave together', async () => {
  const [near, far] = await connected(await realWorld());
  const writev = vi.spyOn(Socket.prototype, '_writev');
  onTestFinished(() => writev.mockRestore());
  for (const letter of 'abc') await near.write(toBytes(letter));
  near.end();
  expect(toText(await readAll(far))).toBe('abc');
  expect(writev.mock.calls.map(([chunks]) => chunks.length)).toEqual([3]);
});

test('a connection that is never accepted times out', async () => {
  // A thread that listens and then stands still lets its backlog fill up.
  const deaf = new Worker(
    `const server = require('node:net').createServer();
     server.listen({ host: '127.0.0.1', port: 0, backlog: 1 }, () => {
       require('node:worker_threads').parentPort.postMessage(server.address().port);
       Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ${AGES});
     });`,
    { eval: true, execArgv: [] },
  );
  onTestFinished(async () => void (await deaf.terminate()));
  const address = `127.0.0.1:${(await once(deaf, 'message'))[0]}`;
  const { client } = await realWorld();
  const attempts = Array.from({ length: 10 }, () => client.network.connect(address, 200));
  expect(await Promise.allSettled(attempts)).toContainEqual({
    status: 'rejected',
    reason: expect.objectContaining({ code: 'timeout', message: expect.stringContaining(address) }),
  });
});

test('a stall in our own process does not time out a connection', async () => {
  const { client, server, address } = await realWorld();
  const listener = await server.network.listen(address, () => {});
  const connecting = client.network.connect(address, 5);
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 20);
  expect((await connecting).remote).toBe(listener.address);
});
