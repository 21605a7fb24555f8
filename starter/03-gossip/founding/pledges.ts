import { DiskError, decode, type Env, encode, method, type Store } from '#kit';
import type { Member } from '../../02-raft/index.ts';

/** The servers that would found a cluster together, in order of id. */
export type Founders = readonly Member[];

/**
 * "Will you found a cluster with exactly these servers, and never with any others?" The reply is the
 * list to which the server is now pledged, or an empty one if it is already in a cluster.
 */
export const Pledge = method<Founders, Founders>('Founding.Pledge');

export function sameFounders(a: Founders, b: Founders): boolean {
  return (
    a.length === b.length &&
    a.every(({ id, address }, at) => id === b[at]?.id && address === b[at]?.address)
  );
}

const STORE_NAME = 'founding';
const KEY = 'pledge';
const FORMAT_VERSION = 1;

interface PledgeRecord {
  readonly version: number;
  readonly founders: Founders;
}

/** A server's one pledge, on its disk. */
export class PledgeStore {
  private constructor(
    private readonly store: Store,
    /** What the disk held when the store was opened. */
    readonly saved: Founders | undefined,
  ) {}

  static async open(env: Env): Promise<PledgeStore> {
    const store = await env.disk.open(STORE_NAME);
    const bytes = await store.get(KEY);
    const record = bytes && decode<PledgeRecord>(bytes);
    if (!record || record.version === FORMAT_VERSION)
      return new PledgeStore(store, record?.founders);
    await store.close();
    throw new DiskError(
      `The founding store has format ${record.version}, and this program reads ${FORMAT_VERSION}.`,
    );
  }

  /** Resolves once the pledge is synced. */
  save(founders: Founders): Promise<void> {
    const value = encode({ version: FORMAT_VERSION, founders } satisfies PledgeRecord);
    return this.store.write([{ key: KEY, value }], { sync: true });
  }

  close(): Promise<void> {
    return this.store.close();
  }
}
