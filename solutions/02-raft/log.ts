import type { Base, Configuration, Entry, Index, Term } from './types.ts';

/** The base of a log that has lost nothing to a snapshot. */
export const ORIGIN: Base = { index: 0, term: 0, configuration: { index: 0, members: [] } };

/**
 * The entries that a server holds in memory. They follow `base`, which stands for a prefix that
 * is committed and that a snapshot has replaced. So `entries[0]` has the index `base.index + 1`.
 */
export class Log {
  private entries: Entry[] = [];
  /** The configurations among the entries, oldest first, so that the latest is quick to find. */
  private configurations: Configuration[] = [];

  constructor(public base: Base = ORIGIN) {}

  get lastIndex(): Index {
    return this.base.index + this.entries.length;
  }

  get lastTerm(): Term {
    return this.entries.at(-1)?.term ?? this.base.term;
  }

  /** The entry at this index, or `undefined` if the log does not hold one there. */
  entryAt(index: Index): Entry | undefined {
    // #region log: Turn the log index into a position in `entries`.
    return this.entries[index - this.base.index - 1];
    // #endregion
  }

  /** The term at this index. It is known for every entry, and for the base; otherwise `undefined`. */
  termAt(index: Index): Term | undefined {
    // #region log: Answer for the base as well as for the entries.
    return index === this.base.index ? this.base.term : this.entryAt(index)?.term;
    // #endregion
  }

  /** The entries from `first` to `last`, both included, as far as the log holds them. */
  slice(first: Index, last: Index = this.lastIndex): Entry[] {
    // #region log: Either end may lie outside the log, and `last` may be below `first`.
    const start = Math.max(first - this.base.index - 1, 0);
    const end = Math.max(last - this.base.index, 0);
    return this.entries.slice(start, end);
    // #endregion
  }

  /** Whether this log agrees with a leader's log that has this term at this index. */
  matches(index: Index, term: Term): boolean {
    // #region log: Compare terms. An index below the base is committed, so it always matches.
    return index < this.base.index || this.termAt(index) === term;
    // #endregion
  }

  /** Whether this log is strictly fresher than one whose last entry has this index and term. */
  isFresherThan(lastIndex: Index, lastTerm: Term): boolean {
    // #region log: The later last term wins. Only between equal terms does the longer log win.
    if (this.lastTerm !== lastTerm) return this.lastTerm > lastTerm;
    return this.lastIndex > lastIndex;
    // #endregion
  }

  /**
   * Takes in consecutive entries from a leader whose log matches this one just before them.
   * Returns the entries that were added, which leaves out those that the log already had.
   */
  merge(incoming: readonly Entry[]): Entry[] {
    // #region log: Skip the entries that match. From the first that does not, replace the rest of
    //   the log. If all of them match, change nothing.
    const firstNew = incoming.find(({ index, term }) => !this.matches(index, term));
    // A delayed request can end before our log does. What follows it may be committed by now.
    if (!firstNew) return [];

    const added = incoming.filter(({ index }) => index >= firstNew.index);
    this.truncateFrom(firstNew.index);
    for (const entry of added) this.append(entry);
    return added;
    // #endregion
  }

  /**
   * Makes the log start after `base`, which must be beyond the present base. If the log agrees with
   * `base`, the entries that follow it stay. Otherwise they are from a history that lost, and go.
   */
  compact(base: Base): void {
    // #region snapshots: Work out which entries stay, and start again with `reset`.
    const kept = this.matches(base.index, base.term) ? this.slice(base.index + 1) : [];
    this.reset(base, kept);
    // #endregion
  }

  /** Adds an entry whose index is `lastIndex + 1`. */
  append(entry: Entry): void {
    if (entry.index !== this.lastIndex + 1) {
      throw new RangeError(`Entry ${entry.index} cannot follow entry ${this.lastIndex}.`);
    }
    this.entries.push(entry);
    if (entry.kind === 'configuration') {
      this.configurations.push({ index: entry.index, members: entry.members });
    }
  }

  /** Removes the entry at this index, if there is one, and all that follow it. */
  truncateFrom(index: Index): void {
    if (index <= this.base.index) {
      throw new RangeError(`Entry ${index} is part of a snapshot, and cannot be removed.`);
    }
    this.entries.splice(index - this.base.index - 1);
    this.configurations = this.configurations.filter((change) => change.index < index);
  }

  /** Replaces the whole log. */
  reset(base: Base, entries: readonly Entry[]): void {
    this.base = base;
    this.entries = [];
    this.configurations = [];
    for (const entry of entries) this.append(entry);
  }

  /** The configuration in force at this index: the latest one at or before it. */
  configurationAt(index: Index): Configuration {
    const latest = this.configurations.findLast((change) => change.index <= index);
    return latest ?? this.base.configuration;
  }

  /** The base that would stand for the log up to this index. */
  baseAt(index: Index): Base {
    const term = this.termAt(index);
    if (term === undefined) throw new RangeError(`The log does not hold entry ${index}.`);
    return { index, term, configuration: this.configurationAt(index) };
  }
}
