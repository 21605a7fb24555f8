import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onTestFinished, test } from 'vitest';
import { type Address, concat, deferred, type Env, type Stream } from '#kit';
import { realEnv } from '#kit/real';
import { Simulation } from '#kit/sim';
import { reservePort } from '../../graders/harness/real/ports.ts';

/** Two processes that can reach each other. */
export interface World {
  readonly client: Env;
  readonly server: Env;
  /** An address of the server's where nothing listens, unless the test does. */
  readonly address: Address;
}

type Script = (world: World) => Promise<void>;

/** Declares one test for the real `Env` and one for the simulated. */
export function contract(name: string, script: Script): void {
  test(`${name} (real)`, async () => script(await realWorld(temporaryFolder())));
  test(`${name} (simulated)`, async () => {
    for (const seed of [1, 2, 3]) {
      const sim = new Simulation(seed);
      sim.network.conditions.fragmentation = 0.5;
      const client = sim.host('client').start();
      const server = sim.host('server').start();
      await sim.run(() => script({ client, server, address: 'server:8000' }));
    }
  });
}

/** Like `contract`, and for the real `Env` without a data directory as well. */
export function diskContract(name: string, script: Script): void {
  contract(name, script);
  test(`${name} (in memory)`, async () => script(await realWorld()));
}

export async function realWorld(dataDir?: string): Promise<World> {
  const { port, release } = await reservePort();
  onTestFinished(release);
  return {
    client: tidy(realEnv({ name: 'client', log: () => {} })),
    server: tidy(realEnv({ name: 'server', dataDir, log: () => {} })),
    address: `localhost:${port}`,
  };
}

/** A folder that lasts as long as the test. Its name is one that careless code trips over. */
export function temporaryFolder(): string {
  const folder = mkdtempSync(join(tmpdir(), 'workbook é '));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** An `Env` that closes whatever the test left open. */
export function tidy(env: Env): Env {
  const open: { close(): unknown }[] = [];
  onTestFinished(async () => void (await Promise.all(open.map((thing) => thing.close()))));
  const keep = <T extends { close(): unknown }>(thing: T): T => {
    open.push(thing);
    return thing;
  };
  const { network, disk } = env;
  return {
    ...env,
    disk: { open: (name) => disk.open(name).then(keep) },
    network: {
      bind: (address, onDatagram) => network.bind(address, onDatagram).then(keep),
      listen: (address, onStream) =>
        network.listen(address, (stream) => onStream(keep(stream))).then(keep),
      connect: (address, timeout) => network.connect(address, timeout).then(keep),
    },
  };
}

/** A deadline that no healthy run reaches. */
export const AGES = 120_000;

/** Both ends of a new connection, the client's first. */
export async function connected({ client, server, address }: World): Promise<[Stream, Stream]> {
  const accepted = deferred<Stream>();
  await server.network.listen(address, accepted.resolve);
  return [await client.network.connect(address, AGES), await accepted.promise];
}

export async function readAll(stream: Stream): Promise<Uint8Array> {
  const parts: Uint8Array[] = [];
  for (let part = await stream.read(); part; part = await stream.read()) parts.push(part);
  return concat(parts);
}

/** What the promise rejects with. It is an error for it to resolve. */
export function failureOf(promise: Promise<unknown>): Promise<Error> {
  return promise.then(
    () => Promise.reject(new Error('Expected a rejection, but the promise resolved.')),
    (error: Error) => error,
  );
}

/** Whether these are no `Buffer`, and share their memory with nothing. */
export function isPlain(bytes: Uint8Array | undefined): boolean {
  return bytes?.constructor === Uint8Array && bytes.buffer.byteLength === bytes.length;
}
