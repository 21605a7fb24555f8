import { expect, test } from 'vitest';
import { RaftSafety } from '../../graders/judges/raft/safety.ts';

/** Three servers whose state the test sets by hand. A log is its terms, or `term:text`. */
function judged() {
  const safety = new RaftSafety();
  const states = new Map();
  for (const id of ['a', 'b', 'c']) {
    states.set(id, {
      role: 'follower',
      term: 0,
      firstIndex: 1,
      commitIndex: 0,
      lastApplied: 0,
      log: [],
    });
    const entries = () =>
      states.get(id).log.map((item, at) => {
        const [term, text = 'x'] = String(item).split(':');
        return { index: at + 1, term: Number(term), text, isCommand: true };
      });
    safety.watch(id, {
      status: () => ({
        ...states.get(id),
        voters: ['a', 'b', 'c'],
        lastIndex: entries().length,
        lastTerm: entries().at(-1)?.term ?? 0,
      }),
      entries: (first) => entries().slice(Math.max(first, states.get(id).firstIndex) - 1),
    });
  }
  const set = (id, change) => {
    Object.assign(states.get(id), change);
    safety.observe(id);
  };
  return { safety, set };
}

/** `a` leads term 2, and has committed entry 2 with `b`. */
function afterCommit() {
  const { safety, set } = judged();
  set('b', { term: 2, log: [1, 2] });
  set('a', { term: 2, role: 'leader', log: [1, 2], commitIndex: 2 });
  return { safety, set };
}

test.each([
  ['A term had two leaders', 'b', { role: 'leader' }],
  ['A leader removed an entry', 'a', { log: [1, 1, 2] }],
  ['not on all that leads up to it', 'c', { log: [1, '2:other'] }],
  ['not on all that leads up to it', 'c', { log: [2, 2] }],
  ['A leader lacks a committed entry', 'c', { role: 'leader', term: 3, log: [1] }],
  ['A committed entry was overwritten', 'b', { term: 3, log: [1, 3] }],
  ['committed different entries', 'c', { term: 3, log: [1, 3], commitIndex: 2 }],
  ['without a majority', 'a', { log: [1, 2, 2], commitIndex: 3 }],
  ['past the end of its log', 'b', { commitIndex: 3 }],
  ['not committed', 'b', { lastApplied: 1 }],
  ['each committed command once', 'a', { lastApplied: 2 }],
  ['commitIndex went backwards', 'a', { commitIndex: 1 }],
  ['term went backwards', 'b', { term: 1 }],
])('the judge says "%s" when %s changes by %j', (rule, id, change) => {
  const { set } = afterCommit();
  expect(() => set(id, change)).toThrow(rule);
});

test('a command that is applied twice is noticed', () => {
  const { safety, set } = afterCommit();
  for (const index of [1, 2, 2]) safety.applied('a', index);
  expect(() => set('a', { lastApplied: 2 })).toThrow('given [1, 2, 2]');
});

test("a leader from before a commit may overwrite a minority's copy of the entry", () => {
  const { set } = judged();
  for (const id of ['a', 'b', 'c']) set(id, { term: 2, log: [1, 2] });
  set('b', { term: 4, log: [1, 2, 4] });
  set('a', { term: 4, role: 'leader', log: [1, 2, 4], commitIndex: 3 });
  expect(() => set('c', { term: 3, log: [1, 3] })).not.toThrow();
});

test('a snapshot may replace a log that conflicts with it', () => {
  const { safety, set } = afterCommit();
  set('c', { term: 1, log: [1, 1, 1] });
  safety.restored('c');
  const installed = { term: 2, log: [1, 2], firstIndex: 3, commitIndex: 2, lastApplied: 2 };
  expect(() => set('c', installed)).not.toThrow();
});
