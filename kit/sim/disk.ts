import type { Change, Disk, Milliseconds, Store } from '../env.ts';
import { DiskError } from '../errors.ts';
import type { Random } from '../random.ts';
import type { Process } from './process.ts';

type Contents = Map<string, Uint8Array>;

/** One store: what its reader sees, and what would survive a crash. */
class Volume {
  readonly durable: Contents = new Map();
  visible: Contents = new Map();
  private readonly unsynced: Change[] = [];

  write(changes: readonly Change[], sync: boolean): void {
    change(this.visible, changes);
    for (const each of changes) this.unsynced.push(each);
    if (sync) change(this.durable, this.unsynced.splice(0));
  }

  losePower(): void {
    if (this.unsynced.splice(0).length > 0) this.visible = new Map(this.durable);
  }
}

function change(contents: Contents, changes: readonly Change[]): void {
  for (const { key, value } of changes) {
    if (value) contents.set(key, value);
    else contents.delete(key);
  }
}

const USUAL_LATENCY = [0.5, 2] as const;

/** The disk of one machine. It outlives the machine's processes. */
export class HostDisk {
  private readonly volumes = new Map<string, Volume>();
  private latency: readonly [Milliseconds, Milliseconds] = USUAL_LATENCY;
  private failing = false;

  constructor(
    private readonly random: Random,
    private readonly onFault: (text: string) => void,
  ) {}

  /** Makes each operation from now on take about this long. */
  slow(latency: Milliseconds): void {
    this.latency = [latency, latency * 1.25];
    this.onFault(`disk slows to ${latency} ms`);
  }

  /** Makes each operation from now on fail, and change nothing. */
  fail(): void {
    this.failing = true;
    this.onFault('disk fails');
  }

  repair(): void {
    this.latency = USUAL_LATENCY;
    this.failing = false;
    this.onFault('disk is repaired');
  }

  /** What a store would hold after a crash at this moment. */
  durable(name: string): ReadonlyMap<string, Uint8Array> {
    return this.volume(name).durable;
  }

  /** This disk, as one process sees it. */
  attach(process: Process): Disk {
    const opened = new Set<string>();
    process.onDeath(() => {
      for (const volume of this.volumes.values()) volume.losePower();
    });

    const perform = this.queueFor(process);
    return {
      open: (name) =>
        perform(() => {
          if (opened.has(name)) throw new DiskError(`The store "${name}" is already open.`);
          opened.add(name);
          return openStore(this.volume(name), perform, () => opened.delete(name));
        }),
    };
  }

  /** Performs one process's operations, each after the last has finished. */
  private queueFor(process: Process): Perform {
    let last: Promise<unknown> = Promise.resolve();
    return (operation) => {
      const half = this.random.between(...this.latency) / 2;
      const halfway = (): Promise<void> => new Promise((done) => void process.schedule(half, done));
      // An operation takes effect halfway through, so a crash may keep a write that never resolved.
      const result = last
        .then(halfway)
        .then(() => {
          if (this.failing) throw new DiskError('The disk has failed.');
          return operation();
        })
        .finally(halfway);
      last = result.catch(() => {});
      // A promise of its own, so that a failure that the caller ignores is still reported.
      return result.then((value) => value);
    };
  }

  private volume(name: string): Volume {
    const volume = this.volumes.get(name) ?? new Volume();
    this.volumes.set(name, volume);
    return volume;
  }
}

type Perform = <T>(operation: () => T) => Promise<T>;

function openStore(volume: Volume, perform: Perform, onClose: () => void): Store {
  let closing: Promise<void> | undefined;
  const whileOpen: Perform = (operation) =>
    closing === undefined
      ? perform(operation)
      : Promise.reject(new DiskError('The store is closed.'));

  return {
    get: (key) => whileOpen(() => volume.visible.get(key)?.slice()),
    list: (prefix) =>
      whileOpen(() =>
        [...volume.visible]
          .filter(([key]) => key.startsWith(prefix))
          .sort(([a], [b]) => (a < b ? -1 : 1))
          .map(([key, value]): [string, Uint8Array] => [key, value.slice()]),
      ),
    write(changes, { sync }) {
      const copies = changes.map(({ key, value }) => ({
        key,
        value: value && new Uint8Array(value),
      }));
      return whileOpen(() => volume.write(copies, sync));
    },
    close() {
      // Closing waits for earlier operations, and works even on a failed disk.
      closing ??= perform(() => {})
        .then(onClose, onClose)
        .then(() => {});
      return closing;
    },
  };
}
