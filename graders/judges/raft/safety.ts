import { Violation } from '../violation.ts';
import {
  type ObservedEntry,
  type ObservedServer,
  type ObservedStatus,
  quote,
  RAFT,
} from './observed.ts';
import { type Difference, Shadow } from './shadow.ts';

/** An entry, as the first server to hold it had it. */
interface Sighting {
  readonly entry: ObservedEntry;
  readonly previousTerm: number | undefined;
  readonly holders: Set<string>;
}

interface Commitment {
  readonly entry: ObservedEntry;
  readonly by: string;
  /** The term that the server was in when it committed the entry. */
  readonly term: number;
}

/**
 * Checks the five safety properties of the Raft paper's Figure 3, and the smaller rules that they
 * rest on. Call `observe` after every event on a server; it throws at the first violation.
 */
export class RaftSafety {
  private readonly shadows = new Map<string, Shadow>();
  private readonly leaders = new Map<number, string>();
  private readonly sightings = new Map<string, Sighting>();
  /** By index. */
  private readonly committed: (Commitment | undefined)[] = [];

  /** Watches a server that has just started, in place of its earlier self. */
  watch(id: string, server: ObservedServer): void {
    this.shadows.set(id, new Shadow(id, server));
  }

  /** Reports that the server's state machine was given the entry at this index. */
  applied(id: string, index: number): void {
    this.shadows.get(id)?.applied.push(index);
  }

  /** Reports that the server's state machine was replaced by a snapshot. */
  restored(id: string): void {
    const shadow = this.shadows.get(id);
    if (shadow) shadow.restored = true;
  }

  observe(id: string): void {
    const shadow = this.shadows.get(id);
    if (!shadow) return;
    const difference = shadow.update();
    const { before } = difference;

    this.checkProgress(shadow, before);
    this.checkRemovals(shadow, difference);
    for (const entry of difference.added) this.checkLogMatching(shadow, entry);
    if (shadow.status.commitIndex > before.commitIndex) this.checkCommit(shadow, before);
    if (shadow.status.role === 'leader') {
      this.checkElectionSafety(shadow);
      this.checkLeaderCompleteness(shadow);
    }
    this.checkApplication(shadow, before);
  }

  private checkProgress({ id, status, restored }: Shadow, before: ObservedStatus): void {
    for (const field of ['lastApplied', 'commitIndex', 'term'] as const) {
      if (status[field] >= before[field]) continue;
      const rule = restored
        ? 'An old snapshot rolled a server back.'
        : `A ${field} went backwards.`;
      fail(rule, `${id}'s ${field} was ${before[field]}, and is now ${status[field]}.`);
    }
    if (status.commitIndex > status.lastIndex) {
      fail(
        'A server committed past the end of its log.',
        `${id}'s commitIndex is ${status.commitIndex}, and its log ends at ${status.lastIndex}.`,
      );
    }
  }

  private checkElectionSafety({ id, status: { term } }: Shadow): void {
    const first = this.leaders.get(term) ?? id;
    this.leaders.set(term, first);
    if (first !== id) fail('A term had two leaders.', `${first} and ${id} both led term ${term}.`);
  }

  private checkRemovals({ id, status }: Shadow, { before, removed }: Difference): void {
    for (const entry of removed) {
      const what = `${id} removed ${quote(entry)} at index ${entry.index}`;
      if (before.role === 'leader' && before.term === status.term) {
        fail(
          'A leader removed an entry from its own log.',
          `${what}, while leading ${status.term}.`,
        );
      }
      // A leader from before the commit may still, harmlessly, overwrite a minority's copy.
      const commitment = this.committed[entry.index];
      if (commitment?.entry.term === entry.term && status.term >= commitment.term) {
        fail('A committed entry was overwritten.', `${describe(commitment)} Later, ${what}.`);
      }
    }
  }

  /** Equal entries that follow equal terms make equal logs, by induction. */
  private checkLogMatching({ id, log }: Shadow, entry: ObservedEntry): void {
    const previousTerm = log.get(entry.index - 1)?.term;
    const first = this.sightings.get(nameOf(entry)) ?? { entry, previousTerm, holders: new Set() };
    this.sightings.set(nameOf(entry), first);

    const [other] = first.holders;
    const both = `${other} and ${id} both held an entry of term ${entry.term} at index ${entry.index}`;
    const rule = 'Two logs agree on an entry, but not on all that leads up to it.';
    if (first.entry.text !== entry.text) {
      fail(rule, `${both}. One was "${first.entry.text}" and the other "${entry.text}".`);
    }
    if (first.previousTerm && previousTerm && first.previousTerm !== previousTerm) {
      if (other === id) {
        fail(
          'An entry that was truncated has come back.',
          `${id} held ${quote(entry)} at index ${entry.index} after an entry of term ` +
            `${first.previousTerm}. Now it holds it after one of term ${previousTerm}.`,
        );
      }
      fail(rule, `${both}. Before it they had terms ${first.previousTerm} and ${previousTerm}.`);
    }
    first.holders.add(id);
  }

  private checkCommit(shadow: Shadow, before: ObservedStatus): void {
    const { id, status, log } = shadow;
    for (let index = before.commitIndex + 1; index <= status.commitIndex; index++) {
      const entry = log.get(index);
      if (!entry) continue;
      const first = this.committed[index] ?? { entry, by: id, term: status.term };
      this.committed[index] = first;
      if (first.entry.term === entry.term) continue;
      fail(
        'Two servers committed different entries at one index.',
        `${describe(first)} Later, ${id} committed ${quote(entry)} there.`,
      );
    }
    if (status.role === 'leader') this.checkMajority(shadow, before);
  }

  private checkMajority({ id, status, log }: Shadow, before: ObservedStatus): void {
    const entry = log.get(status.commitIndex);
    const holders = entry && this.sightings.get(nameOf(entry))?.holders;
    if (!entry || !holders) return;
    // A voter that is not watched is played by the test, which makes its own checks.
    const mayHold = (voter: string): boolean => holders.has(voter) || !this.shadows.has(voter);
    // One event can both commit an entry and append the next configuration.
    const hasMajority = [before.voters, status.voters].some(
      (voters) => voters.filter(mayHold).length > voters.length / 2,
    );
    if (hasMajority) return;
    fail(
      'An entry was committed without a majority.',
      `${id} committed ${quote(entry)} at index ${entry.index}. The voters are ` +
        `${status.voters.join(', ')}, and it had reached only ${[...holders].join(', ')}.`,
    );
  }

  /** By log matching, it is enough to look for the last entry that an earlier term committed. */
  private checkLeaderCompleteness({ id, status, log }: Shadow): void {
    for (let index = this.committed.length - 1; index >= status.firstIndex; index--) {
      const commitment = this.committed[index];
      if (!commitment || commitment.term > status.term) continue;
      const own = log.get(index);
      if (own?.term === commitment.entry.term) return;
      fail(
        'A leader lacks a committed entry, and will overwrite it.',
        `${describe(commitment)} Yet ${id} leads term ${status.term} with ` +
          `${own ? quote(own) : 'nothing'} there.`,
      );
    }
  }

  /** With equal commits, this gives state machine safety: the same commands, in the same order. */
  private checkApplication(shadow: Shadow, before: ObservedStatus): void {
    const { id, status, log, restored } = shadow;
    const applied = shadow.applied.splice(0);
    shadow.restored = false;

    const last = Math.max(status.lastApplied, applied.at(-1) ?? 0);
    if (last > status.commitIndex) {
      fail(
        'A server applied an entry that was not committed.',
        `${id} applied index ${last}, and its commitIndex is ${status.commitIndex}.`,
      );
    }
    if (restored || (last === before.lastApplied && applied.length === 0)) return;

    const due: number[] = [];
    for (let index = before.lastApplied + 1; index <= status.lastApplied; index++) {
      const entry = log.get(index) ?? this.committed[index]?.entry;
      // An entry that came and went within one event was never seen, so it may be either kind.
      if (entry?.isCommand ?? applied.includes(index)) due.push(index);
    }
    if (String(applied) === String(due)) return;
    fail(
      'A server did not apply each committed command once, in order.',
      `${id}'s lastApplied went from ${before.lastApplied} to ${status.lastApplied}, which covers ` +
        `commands at [${due.join(', ')}]. Its state machine was given [${applied.join(', ')}].`,
    );
  }
}

function nameOf({ index, term }: ObservedEntry): string {
  return `${index}/${term}`;
}

function describe({ by, entry, term }: Commitment): string {
  return `In term ${term}, ${by} committed ${quote(entry)} at index ${entry.index}.`;
}

function fail(rule: string, evidence: string): never {
  throw new Violation(RAFT, rule, evidence);
}
