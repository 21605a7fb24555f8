import { expect } from 'vitest';
import { type Address, deferred, type Env, NetworkError, parseAddress, toBytes } from '#kit';
import { contract, failureOf, isPlain } from '../../support/worlds.ts';

async function mailbox(env: Env, address = 'localhost:0') {
  const first = deferred<{ bytes: Uint8Array; from: Address }>();
  const socket = await env.network.bind(address, (bytes, from) => first.resolve({ bytes, from }));
  return { socket, first: first.promise };
}

contract('a datagram arrives with an address to answer', async ({ client, server, address }) => {
  const [near, far] = [await mailbox(client), await mailbox(server, address)];
  expect(parseAddress(near.socket.address).port).toBeGreaterThan(0);
  near.socket.send(address, toBytes('ping'));
  const { bytes, from } = await far.first;
  expect({ bytes, from }).toEqual({ bytes: toBytes('ping'), from: near.socket.address });
  expect(isPlain(bytes)).toBe(true);

  far.socket.send(from, new Uint8Array());
  expect(await near.first).toEqual({ bytes: new Uint8Array(), from: far.socket.address });
});

contract('a sender may reuse its bytes and close at once', async ({ client, server, address }) => {
  const [near, far] = [await mailbox(client), await mailbox(server, address)];
  const bytes = Uint8Array.of(1, 2, 3);
  near.socket.send(address, bytes);
  bytes.fill(0);
  await near.socket.close();
  expect((await far.first).bytes).toEqual(Uint8Array.of(1, 2, 3));
});

contract('a datagram that cannot be sent is lost quietly', async ({ client, server, address }) => {
  const [near, closed] = [await mailbox(client), await mailbox(client)];
  const far = await mailbox(server, address);
  await closed.socket.close();

  closed.socket.send(address, toBytes('from a closed socket'));
  near.socket.send(address, new Uint8Array(70_000));
  near.socket.send('no port', toBytes('to nowhere'));
  await client.clock.sleep(10);
  near.socket.send(address, toBytes('fine'));
  expect((await far.first).bytes).toEqual(toBytes('fine'));
});

contract('a UDP port is in use until it is closed', async ({ server, address }) => {
  const { socket } = await mailbox(server, address);
  const error = await failureOf(mailbox(server, address));
  expect(error).toBeInstanceOf(NetworkError);
  expect(error).toMatchObject({ code: 'in-use', message: expect.stringContaining(address) });

  await Promise.all([socket.close(), socket.close()]);
  expect((await mailbox(server, address)).socket.address).toBe(socket.address);
});

contract('UDP and TCP have separate ports', async ({ server, address }) => {
  const { socket } = await mailbox(server, address);
  expect((await server.network.listen(address, () => {})).address).toBe(socket.address);
});
