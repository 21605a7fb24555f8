import { toBytes } from '#kit';
import { type Command, KvStore } from '../../starter/01-replicated-kv/index.ts';
import { check, simulated } from '../harness/index.ts';
import { append, remove, set, show } from './cluster.ts';

const AWKWARD_KEYS = ['__proto__', 'constructor', 'toString', '', 'a/b c', 'ключ🔑'];
const ONCE = { seeds: 1 };

function storeOf(...commands: Command[]) {
  const store = new KvStore();
  for (const command of commands) store.apply(command);
  return store;
}

function same(actual: unknown, expected: string | undefined, what: string) {
  const found = typeof actual === 'string' ? show(actual) : String(actual);
  check(actual === expected, `${what} gave ${found}, and should give ${show(expected)}.`);
}

simulated(
  'set stores a value, and replaces an earlier one',
  async () => {
    const store = new KvStore();
    same(store.apply(set('name', 'first')), 'first', 'Applying a set');
    same(store.apply(set('name', 'second')), 'second', 'Applying a second set');
    same(store.get('name'), 'second', 'Reading a key that was set twice');
    same(store.get('other'), undefined, 'Reading a key that was never set');
  },
  ONCE,
);

simulated(
  'append extends a value, starting from the empty string',
  async () => {
    const store = new KvStore();
    same(store.apply(append('word', 'a')), 'a', 'Appending "a" to a missing key');
    same(store.apply(append('word', 'b')), 'ab', 'Appending "b" to "a"');
    same(store.get('word'), 'ab', 'Reading after two appends');
  },
  ONCE,
);

simulated(
  'delete removes one key, whether or not it is there',
  async () => {
    const store = storeOf(set('a', '1'), set('b', '2'));
    same(store.apply(remove('a')), undefined, 'Applying a delete');
    same(store.get('a'), undefined, 'Reading a deleted key');
    same(store.apply(remove('a')), undefined, 'Deleting a missing key');
    same(store.get('b'), '2', 'Reading a key that was not deleted');
  },
  ONCE,
);

simulated(
  'an empty value is still a value',
  async () => {
    const store = new KvStore();
    same(store.apply(set('blank', '')), '', 'Setting a key to the empty string');
    same(store.get('blank'), '', 'Reading a key whose value is the empty string');
  },
  ONCE,
);

simulated(
  'any string can be a key',
  async () => {
    for (const key of AWKWARD_KEYS) {
      const store = new KvStore();
      same(store.get(key), undefined, `Reading the key "${key}" from an empty store`);
      store.apply(append(key, 'x'));
      const copy = new KvStore();
      copy.restore(store.snapshot());
      same(store.get(key), 'x', `Reading the key "${key}" after an append`);
      same(copy.get(key), 'x', `Reading the key "${key}" from a restored copy`);
    }
  },
  ONCE,
);

simulated(
  'a snapshot holds the store as it was, and restoring it replaces everything',
  async () => {
    const store = storeOf(set('kept', 'old'), set('blank', ''));
    const snapshot = store.snapshot();
    store.apply(set('kept', 'new'));

    const copy = storeOf(set('kept', 'mine'), set('extra', 'mine'));
    copy.restore(snapshot);
    same(copy.get('kept'), 'old', 'After a restore, reading a key of the snapshot');
    same(copy.get('blank'), '', 'After a restore, reading an empty value');
    same(copy.get('extra'), undefined, 'After a restore, reading a key that the snapshot lacks');
    same(store.get('kept'), 'new', 'After restoring another store, reading this one');
  },
  ONCE,
);

simulated(
  'bytes that are not a snapshot are refused, and change nothing',
  async () => {
    const store = storeOf(set('kept', 'safe'));
    let refused = false;
    try {
      store.restore(toBytes('not a snapshot'));
    } catch {
      refused = true;
    }
    check(refused, '`restore` must throw when the bytes are not a snapshot.');
    same(store.get('kept'), 'safe', 'After a restore that failed, reading an old key');
  },
  ONCE,
);

simulated('a restored copy and its original agree after the same commands', async ({ random }) => {
  const original = new KvStore();
  const copy = new KvStore();
  for (let count = 0; count < 200; count++) {
    if (count === 100) copy.restore(original.snapshot());
    const key = random.pick(AWKWARD_KEYS);
    const command = random.pick([set(key, `${count}`), append(key, `${count}`), remove(key)]);
    const value = original.apply(command);
    if (count >= 100) same(copy.apply(command), value, `On the copy, ${JSON.stringify(command)}`);
  }
});
