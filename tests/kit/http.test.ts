import { expect, onTestFinished, test, vi } from 'vitest';
import { BadInput, method, RemoteError, Rpc, toBytes, toText, Unreachable } from '#kit';
import { bodyBytes, bodyText, createHttp, MAX_BODY_BYTES, sharePort } from '#kit/http';
import { NotWrittenYet } from '#kit/todo';
import { AGES, readAll, realWorld } from '../support/worlds.ts';

function echoServer() {
  const http = createHttp();
  http.put('/text/:key', async (request) => ({ text: bodyText(request) }));
  http.put('/bytes', async (request) => [...bodyBytes(request)]);
  return http;
}

async function put(url: string, payload?: string | Buffer, type?: string) {
  const headers = type === undefined ? {} : { 'content-type': type };
  const response = await echoServer().inject({ method: 'PUT', url, payload, headers });
  return [response.statusCode, response.json()];
}

test.each([undefined, '', 'application/json', 'application/x-www-form-urlencoded', 'nonsense'])(
  'a body of the type %j arrives as it was sent',
  async (type) => {
    expect(await put('/text/k', '{a=é+%', type)).toEqual([200, { text: '{a=é+%' }]);
    expect(await put('/text/k', undefined, type)).toEqual([200, { text: '' }]);
    expect(await put('/bytes', Buffer.of(0, 255), type)).toEqual([200, [0, 255]]);
  },
);

test('a long key and a body at the limit are taken', async () => {
  const text = 'x'.repeat(MAX_BODY_BYTES);
  expect(await put(`/text/${'k'.repeat(2000)}`, text)).toEqual([200, { text }]);
});

test.each([
  [413, `over the limit of ${MAX_BODY_BYTES} bytes`, '/bytes', Buffer.alloc(MAX_BODY_BYTES + 1)],
  [400, 'not UTF-8', '/text/k', Buffer.of(255)],
  [400, '%zz', '/text/%zz', ''],
  [404, 'no route for PUT /nowhere', '/nowhere', ''],
])('a bad request gets %i: %s', async (status, cause, url, body) => {
  const answer = { error: expect.stringContaining(cause), code: expect.any(String) };
  expect(await put(url, body)).toEqual([status, answer]);
});

test.each([
  [400, 'BadInput', new BadInput('Malformed.'), false],
  [400, 'BadInput', new RemoteError('BadInput', 'Forwarded.'), false],
  [503, 'Unreachable', new Unreachable('No leader.'), false],
  [501, 'NotWrittenYet', new NotWrittenYet('sync'), true],
  [500, 'InternalError', new TypeError('A bug.'), true],
])('a route that throws answers %i %s', async (status, code, error, isLogged) => {
  const stderr = vi.spyOn(process.stderr, 'write').mockReturnValue(true);
  onTestFinished(() => stderr.mockRestore());
  const response = await createHttp()
    .get('/', () => Promise.reject(error))
    .inject('/');
  expect([response.statusCode, response.json()]).toEqual([status, { error: error.message, code }]);
  expect(stderr.mock.calls.join().includes(error.message)).toBe(isLogged);
});

async function sharedPort() {
  const world = await realWorld();
  const rpc = new Rpc(sharePort(world.server, echoServer()));
  onTestFinished(() => rpc.close());
  await rpc.listen(world.address);
  return { ...world, rpc, connect: () => world.client.network.connect(world.address, AGES) };
}

test('HTTP and RPC share a port, with large messages too', async () => {
  const { client, address, rpc } = await sharedPort();
  const Echo = method<string, string>('Test.Echo');
  rpc.handle(Echo, (text) => text);
  const text = 'é'.repeat(200_000);
  const [reply, response] = await Promise.all([
    new Rpc(client).call(address, Echo, text, AGES),
    fetch(`http://${address.replace('localhost', '127.0.0.1')}/text/k`, {
      method: 'PUT',
      body: text,
    }),
  ]);
  expect([reply, await response.json()]).toEqual([text, { text }]);
});

test('a request may trickle in, after others that hung up or said nothing', async () => {
  const { client, connect } = await sharedPort();
  (await connect()).close();
  const silent = await connect();
  silent.end();
  expect(await readAll(silent)).toHaveLength(0);

  const stream = await connect();
  await stream.write(toBytes('P'));
  await client.clock.sleep(10);
  await stream.write(toBytes('UT /bytes HTTP/1.1\r\nHost: x\r\nConnection: close\r\n\r\n'));
  expect(toText(await readAll(stream))).toMatch(/^HTTP\/1.1 200 .*\[\]$/s);
});

test('closing the listener ends idle HTTP connections', async () => {
  const { rpc, connect } = await sharedPort();
  const stream = await connect();
  await stream.write(toBytes('PUT /bytes HTTP/1.1\r\nHost: x\r\n\r\n'));
  await stream.read();
  await rpc.close();
  expect(await stream.read()).toBeUndefined();
});
