import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Log } from '../../starter/02-raft/index.ts';
import { baseAt, entriesFrom, member } from './fixtures/entries.ts';

function logOf(terms, base = baseAt(0, 0)) {
  const log = new Log(base);
  for (const entry of entriesFrom(base.index + 1, terms)) log.append(entry);
  return log;
}
const termsOf = (log) => log.slice(1).map(({ term }) => term);
const indexesOf = (entries) => entries.map(({ index }) => index);

test('the first entry is at index 1', () => {
  const log = logOf([1, 1, 2]);
  expect(log.entryAt(1)?.index, 'entryAt(1) is the first entry').toBe(1);
  expect(log.entryAt(3)?.index, 'entryAt(3) is the third entry').toBe(3);
  expect(log.entryAt(0), 'there is no entry at index 0').toBeUndefined();
  expect(log.entryAt(4), 'there is no entry past the end').toBeUndefined();
});

test('entries keep their indexes behind a base', () => {
  const log = logOf([3, 4], baseAt(10, 2));
  expect(log.entryAt(11)?.term, 'with the base at 10, entry 11 is the first').toBe(3);
  expect(log.entryAt(12)?.term, 'with the base at 10, entry 12 is the second').toBe(4);
  for (const index of [1, 9, 10]) {
    expect(log.entryAt(index), `with the base at 10, entry ${index} is gone`).toBeUndefined();
  }
});

test('the term is known for each entry and for the base', () => {
  const log = logOf([3, 4], baseAt(10, 2));
  expect(new Log().termAt(0), 'the base of a new log is index 0, term 0').toBe(0);
  expect(log.termAt(10), 'the base still has a term').toBe(2);
  expect(log.termAt(12), 'an entry has its own term').toBe(4);
  expect(log.termAt(9), 'no term is known before the base').toBeUndefined();
  expect(log.termAt(13), 'no term is known past the end').toBeUndefined();
});

test('a slice includes both ends, and stops at the ends of the log', () => {
  const log = logOf([3, 3, 3, 4], baseAt(10, 2));
  const slice = (first, last) => indexesOf(log.slice(first, last));
  expect(slice(12, 13), 'slice(12, 13) includes both ends').toEqual([12, 13]);
  expect(slice(13), 'slice(13) runs to the end').toEqual([13, 14]);
  expect(slice(13, 99), 'a slice stops at the last entry').toEqual([13, 14]);
  expect(slice(9, 12), 'a slice from before the base starts at the first entry').toEqual([11, 12]);
  expect(slice(13, 12), 'a slice that ends before it starts is empty').toEqual([]);
  expect(slice(1, 8), 'a slice that ends before the base is empty').toEqual([]);
  expect(slice(15), 'a slice that starts past the end is empty').toEqual([]);
});

test('logs match where index and term are equal, and everywhere below the base', () => {
  const log = logOf([3, 4], baseAt(10, 2));
  expect(log.matches(11, 3), 'the same term at the same index matches').toBe(true);
  expect(log.matches(11, 4), 'another term at that index does not match').toBe(false);
  expect(log.matches(13, 4), 'an index past the end does not match').toBe(false);
  expect(log.matches(10, 2), 'the base matches its own term').toBe(true);
  expect(log.matches(10, 1), 'the base does not match another term').toBe(false);
  expect(log.matches(9, 1), 'an index below the base is committed, so it matches').toBe(true);
  expect(new Log().matches(0, 0), 'every log matches at index 0').toBe(true);
});

test('the later last term is fresher, whatever the lengths', () => {
  const log = logOf([1, 1, 3]);
  expect(log.isFresherThan(9, 2), 'last term 3 beats a longer log with last term 2').toBe(true);
  expect(log.isFresherThan(2, 4), 'last term 3 loses to a shorter log with last term 4').toBe(
    false,
  );
  const compacted = logOf([], baseAt(10, 5));
  expect(compacted.isFresherThan(20, 4), 'a log with no entries ends in its base').toBe(true);
});

test('between equal last terms, the longer log is fresher', () => {
  const log = logOf([1, 1, 3]);
  expect(log.isFresherThan(2, 3), 'a longer log with the same last term is fresher').toBe(true);
  expect(log.isFresherThan(4, 3), 'a shorter log with the same last term is not').toBe(false);
  expect(log.isFresherThan(3, 3), 'neither of two equal logs is fresher').toBe(false);
});

test('a merge adds only what is new', () => {
  const log = logOf([1, 1, 2]);
  const added = log.merge(entriesFrom(2, [1, 2, 2, 3]));
  expect(termsOf(log), 'entries that the log has are skipped').toEqual([1, 1, 2, 2, 3]);
  expect(indexesOf(added), 'merge returns the entries that it added').toEqual([4, 5]);
});

test('a merge replaces everything from the first conflict on', () => {
  const log = logOf([1, 1, 2, 2, 2]);
  const added = log.merge(entriesFrom(2, [1, 3]));
  expect(termsOf(log), 'a conflict removes that entry and all that follow').toEqual([1, 1, 3]);
  expect(indexesOf(added), 'merge returns the entries that it added').toEqual([3]);
});

test('a merge with no conflict removes nothing', () => {
  const log = logOf([1, 1, 2, 2]);
  const added = log.merge(entriesFrom(2, [1, 2]));
  const why = 'a delayed request that ends early must not truncate what came after it';
  expect(termsOf(log), why).toEqual([1, 1, 2, 2]);
  expect(added, 'nothing was added').toEqual([]);
  expect(log.merge([]), 'a heartbeat adds nothing').toEqual([]);
  expect(termsOf(log), 'a heartbeat removes nothing').toEqual([1, 1, 2, 2]);
});

test('a merge skips entries that the base covers', () => {
  const log = logOf([2], baseAt(10, 2));
  const added = log.merge(entriesFrom(9, [1, 2, 2, 3]));
  expect(indexesOf(added), 'with the base at 10 and entry 11 held, only 12 is new').toEqual([12]);
});

test('a merge keeps track of configurations', () => {
  const log = logOf([1]);
  log.merge([{ kind: 'configuration', index: 2, term: 1, members: [member('n1')] }]);
  expect(log.configurationAt(2).index, 'add entries with `append`, which notes them').toBe(2);
  log.merge(entriesFrom(2, [2]));
  expect(log.configurationAt(2).members, 'remove entries with `truncateFrom`').toEqual([]);
});

test("merging a leader's entries in any pieces never loses one of them", () => {
  const lengths = fc.record({ shared: fc.nat(4), own: fc.nat(4), leaders: fc.nat(6) });
  const pieces = fc.array(fc.tuple(fc.nat(10), fc.nat(4)), { maxLength: 8 });
  const property = fc.property(lengths, pieces, ({ shared, own, leaders }, requests) => {
    const prefix = Array(shared).fill(1);
    const log = logOf([...prefix, ...Array(own).fill(2)]);
    const leader = logOf([...prefix, ...Array(leaders).fill(3)]);
    let acknowledged = 0;
    for (const [previous, count] of requests) {
      if (previous > leader.lastIndex || !log.matches(previous, leader.termAt(previous))) continue;
      const entries = leader.slice(previous + 1, previous + count);
      log.merge(entries);
      acknowledged = Math.max(acknowledged, previous + entries.length);
      expect(log.slice(1, acknowledged), 'every acknowledged entry stays').toEqual(
        leader.slice(1, acknowledged),
      );
    }
  });
  fc.assert(property, { seed: 1, includeErrorInReport: true });
});
