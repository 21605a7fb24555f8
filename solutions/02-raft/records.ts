import { DiskError, decode, encode, type Store } from '#kit';
import type { Base, Entry, Index, ServerId, Snapshot, Term } from './types.ts';

// How a server's state is laid out in its store. Every value is MessagePack.

export const STORE_NAME = 'raft';
const FORMAT_VERSION = 1;

/** Holds a `Header`. */
const HEADER_KEY = 'header';
/** Holds a `Vote`. */
export const VOTE_KEY = 'vote';
/** Holds a `SnapshotRecord`. */
export const SNAPSHOT_KEY = 'snapshot';

/** Holds the `Entry` at this index. The padding makes the keys sort as the numbers do. */
export function entryKey(index: Index): string {
  return `entry/${String(index).padStart(16, '0')}`;
}

/** Holds one chunk of the snapshot that ends at this index. */
export function chunkKey(index: Index, position: number): string {
  return `chunk/${index}/${String(position).padStart(8, '0')}`;
}

interface Header {
  readonly version: number;
  readonly id: ServerId;
}

export interface Vote {
  readonly term: Term;
  readonly votedFor?: ServerId;
}

export interface SnapshotRecord {
  readonly base: Base;
  readonly count: number;
}

/** What a server finds on its disk when it starts. */
export interface Saved extends Vote {
  readonly snapshot: Snapshot | undefined;
  /** The entries that follow the snapshot, in order. */
  readonly entries: readonly Entry[];
}

/** Marks a new store as this server's, or checks that an old one is. */
export async function claim(store: Store, id: ServerId): Promise<void> {
  const header = await read<Header>(store, HEADER_KEY);
  if (!header) {
    const value = encode({ version: FORMAT_VERSION, id } satisfies Header);
    await store.write([{ key: HEADER_KEY, value }], { sync: true });
  } else if (header.version !== FORMAT_VERSION) {
    throw new DiskError(
      `The Raft store has format ${header.version}, and this program reads ${FORMAT_VERSION}.`,
    );
  } else if (header.id !== id) {
    throw new DiskError(`The Raft store belongs to server ${header.id}, not to ${id}.`);
  }
}

/** Reads all that was saved, or gives `undefined` if nothing ever was. */
export async function readSaved(store: Store): Promise<Saved | undefined> {
  const vote = await read<Vote>(store, VOTE_KEY);
  const snapshot = await readSnapshot(store);
  const entries = await readAll<Entry>(store, 'entry/');
  if (!vote && !snapshot && entries.length === 0) return undefined;

  const first = (snapshot?.base.index ?? 0) + 1;
  entries.forEach(({ index }, position) => {
    if (index === first + position) return;
    throw damaged(`it holds entry ${index} where entry ${first + position} should be`);
  });
  return { term: vote?.term ?? 0, votedFor: vote?.votedFor, snapshot, entries };
}

async function readSnapshot(store: Store): Promise<Snapshot | undefined> {
  const record = await read<SnapshotRecord>(store, SNAPSHOT_KEY);
  if (!record) return undefined;
  const { base, count } = record;
  const chunks = await readAll<Uint8Array>(store, `chunk/${base.index}/`);
  if (chunks.length !== count)
    throw damaged(`its snapshot has ${chunks.length} of ${count} chunks`);
  return { base, chunks };
}

async function read<T>(store: Store, key: string): Promise<T | undefined> {
  const bytes = await store.get(key);
  return bytes && parse<T>(key, bytes);
}

async function readAll<T>(store: Store, prefix: string): Promise<T[]> {
  return (await store.list(prefix)).map(([key, bytes]) => parse<T>(key, bytes));
}

function parse<T>(key: string, bytes: Uint8Array): T {
  try {
    return decode<T>(bytes);
  } catch {
    throw damaged(`the record "${key}" cannot be read`);
  }
}

function damaged(reason: string): DiskError {
  return new DiskError(`The Raft store is damaged: ${reason}.`);
}
