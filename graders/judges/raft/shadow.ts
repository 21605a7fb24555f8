import type { ObservedEntry, ObservedServer, ObservedStatus } from './observed.ts';

/** What happened to a server between two looks at it. */
export interface Difference {
  readonly before: ObservedStatus;
  /** Entries that were cut off the log. Those that a snapshot replaced are not among them. */
  readonly removed: readonly ObservedEntry[];
  readonly added: readonly ObservedEntry[];
}

const NEWBORN: ObservedStatus = {
  role: 'follower',
  term: 0,
  voters: [],
  firstIndex: 1,
  lastIndex: 0,
  lastTerm: 0,
  commitIndex: 0,
  lastApplied: 0,
};

/** A judge's copy of one server, from its start to its crash. Updating it costs only what changed. */
export class Shadow {
  status = NEWBORN;
  /** Every entry known to be, or to have been compacted out of, the server's log. */
  readonly log = new Map<number, ObservedEntry>();
  /** The indexes given to the state machine since the last look, and whether it was restored. */
  readonly applied: number[] = [];
  restored = false;

  constructor(
    readonly id: string,
    private readonly server: ObservedServer,
  ) {}

  update(): Difference {
    const before = this.status;
    this.status = this.server.status();
    const { firstIndex, lastIndex, lastTerm } = this.status;
    if (lastIndex === before.lastIndex && lastTerm === before.lastTerm) {
      return { before, removed: [], added: [] };
    }

    let shared = Math.min(lastIndex, before.lastIndex);
    while (shared >= firstIndex && !this.stillHolds(shared)) shared--;
    const firstNew = Math.max(shared + 1, firstIndex);
    const removed: ObservedEntry[] = [];
    for (let index = firstNew; index <= before.lastIndex; index++) {
      const entry = this.log.get(index);
      if (entry) removed.push(entry);
      this.log.delete(index);
    }
    // With nothing shared, another history may have replaced all that we knew of a follower.
    const keptLeading = before.role === 'leader' && before.term === this.status.term;
    if (shared < firstIndex && !keptLeading) this.log.clear();

    const added = this.server.entries(firstNew);
    for (const entry of added) this.log.set(entry.index, entry);
    return { before, removed, added };
  }

  private stillHolds(index: number): boolean {
    return this.server.entries(index)[0]?.term === this.log.get(index)?.term;
  }
}
