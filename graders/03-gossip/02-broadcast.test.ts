import { expect, test } from 'vitest';
import { toBytes, toText } from '#kit';
import { BroadcastQueue, PART_OVERHEAD, transmitLimit } from '../../starter/03-gossip/index.ts';
import { check, simulated } from '../harness/index.ts';
import { acquainted, GOSSIPING, LISTENING, ofType, Peer, World } from './fixtures/index.ts';

/** A queue of words. Each word is its own key, unless another is given. */
function queueOf(...words) {
  const queue = new BroadcastQueue();
  const done = [];
  const add = (word, key) =>
    queue.add({ bytes: toBytes(word), key, onDone: () => done.push(word) });
  for (const word of words) add(word, word);
  return { queue, add, done, take: (room, limit = 10) => queue.take(room, limit).map(toText) };
}
const roomFor = (...words) => words.reduce((sum, word) => sum + word.length + PART_OVERHEAD, 0);

test('the transmit limit grows with the logarithm of the cluster', () => {
  const limits = [1, 9, 10, 99, 100, 1000].map((members) => transmitLimit(4, members));
  expect(
    limits,
    '4 × log10(n + 1), rounded up before multiplying, for 1, 9, 10, 99, 100 and 1000',
  ).toEqual([4, 4, 8, 8, 12, 16]);
});

test('a broadcast is sent as often as the limit says, and then its owner is told', () => {
  const { queue, take, done } = queueOf('aa');
  expect([take(100, 3), take(100, 3)], 'with a limit of 3, the first two packets').toEqual([
    ['aa'],
    ['aa'],
  ]);
  expect(done, 'it is not done after two sendings of three').toEqual([]);
  expect(take(100, 3), 'the third packet').toEqual(['aa']);
  expect(done, 'it is done with the third sending').toEqual(['aa']);
  expect(queue.size, 'a broadcast that has reached the limit leaves the queue').toBe(0);
});

test('a limit that has shrunk still ends a broadcast', () => {
  const { queue, take } = queueOf('aa');
  for (let count = 0; count < 3; count++) take(100, 8);
  take(0, 2);
  expect(queue.size, 'a broadcast that is past the limit leaves the queue, taken or not').toBe(0);
});

test('a packet takes what fits, overhead included', () => {
  expect(queueOf('aa', 'bb').take(roomFor('aa', 'bb')), 'two that fit exactly').toEqual([
    'bb',
    'aa',
  ]);
  expect(
    queueOf('aa', 'bb').take(roomFor('aa', 'bb') - 1),
    'each part costs PART_OVERHEAD too',
  ).toEqual(['bb']);
  const { queue, take } = queueOf('aa', 'too-long');
  expect(take(roomFor('aa'), 1), 'one that does not fit must not block the rest').toEqual(['aa']);
  expect(take(100, 2), 'being left out does not count as a sending').toEqual(['too-long']);
  expect(queue.size, 'being left out does not count as a sending').toBe(1);
});

test('the least sent goes first, and the newest among equals', () => {
  const { take, add } = queueOf('aa', 'bb');
  const one = () => take(roomFor('aa'))[0];
  expect(one(), 'of two that were never sent, the newer goes first').toBe('bb');
  expect(one(), 'one that was never sent goes before one that was').toBe('aa');
  add('cc');
  expect(
    [one(), one(), one(), one()],
    'fresh news overtakes, and then all take turns, newest first',
  ).toEqual(['cc', 'cc', 'bb', 'aa']);
});

test('a broadcast replaces the one with its key, and starts from zero', () => {
  const { take, add, done } = queueOf();
  add('old', 'p1');
  take(100, 2);
  add('new', 'p1');
  expect(done, 'the owner of a replaced broadcast is told').toEqual(['old']);
  expect([take(100, 2), take(100, 2)], 'the replacement gets all its own sendings').toEqual([
    ['new'],
    ['new'],
  ]);
});

test('broadcasts with no key replace nothing', () => {
  const { take, add } = queueOf();
  add('aa');
  add('bb');
  expect(take(100), 'two broadcasts with no key are both kept').toEqual(['bb', 'aa']);
});

/** n1 knows these puppets, and has finished telling them about each other. */
async function settled(sim, count) {
  const scene = await acquainted(sim, count, { settings: GOSSIPING });
  await sim.sleep(2000);
  return { ...scene, sent: scene.world.record(scene.n1) };
}

simulated('news goes to three members a round, until the limit', async (sim) => {
  const {
    n1,
    puppets: [p1],
    sent,
  } = await settled(sim, 10);
  await p1.tell(n1, p1.alive(2));
  await sim.sleep(2000);
  const copies = ofType(sent, 'alive');
  check(
    copies.length === 8,
    `With 11 members the limit is 8, and n1 passed the news on ${copies.length} times.`,
  );
  check(sent.length === 8, 'n1 sent a packet with no news in it.');
  const first = copies.filter(({ time }) => time === copies[0].time);
  check(
    new Set(first.map(({ to }) => to)).size === 3,
    `A round goes to three different members. It went to ${first.map(({ to }) => to)}.`,
  );
});

simulated('news that is not new is not passed on', async (sim) => {
  const {
    n1,
    puppets: [p1, p2],
    sent,
  } = await settled(sim, 3);
  await p1.tell(n1, p2.dead());
  await sim.sleep(2000);
  check(
    ofType(sent, 'dead').length > 0,
    'n1 learnt that p2 is dead, and told nobody. `onDead` must return true for news.',
  );
  sent.length = 0;
  await p1.tell(
    n1,
    p1.alive(),
    p1.suspect(0),
    p2.dead(),
    p2.alive(),
    p2.suspect(),
    p1.alive(5, { address: p2.address }),
  );
  await sim.sleep(1000);
  check(
    sent.length === 0,
    'n1 passed on news that changed nothing. If every member does that, gossip never ends.',
  );
});

simulated('later news about a member stops the earlier', async (sim) => {
  const {
    n1,
    puppets: [p1, p2],
    sent,
  } = await settled(sim, 3);
  await p1.tell(n1, p1.suspect(), p2.suspect(), p1.alive(2));
  await sim.sleep(1000);
  const accused = new Set(ofType(sent, 'suspect').map(({ name }) => name));
  check(
    !accused.has('p1'),
    "n1 went on accusing p1 after p1 had answered. The key is the member's name, whatever the type of news.",
  );
  check(accused.has('p2'), 'n1 learnt that p2 is a suspect, and told nobody.');
});

simulated('gossip goes to the dead, and not to those that have left', async (sim) => {
  const {
    n1,
    puppets: [p1, p2, p3],
    sent,
  } = await settled(sim, 3);
  await p1.tell(n1, p1.suspect(), p2.dead(), p3.left());
  await sim.sleep(1000);
  expect(
    [...new Set(sent.map(({ to }) => to))].sort(),
    'p1 is a suspect, p2 is dead and p3 has left; gossip goes to',
  ).toEqual(['p1', 'p2']);
});

simulated('broadcasts ride behind a message, in the same packet', async (sim) => {
  const {
    world,
    n1,
    puppets: [p1],
  } = await acquainted(sim, 1, { settings: LISTENING });
  const sent = world.record(n1);
  await n1.call('broadcast', (memberlist) => {
    memberlist.broadcast(toBytes('rider'));
    memberlist.sendBestEffort(p1.address, toBytes('driver'));
  });
  expect(
    sent.map(({ messages }) => messages.map(({ name, payload }) => name ?? toText(payload))),
    "one packet, with the message, then news of members, then the application's broadcasts",
  ).toEqual([['driver', 'p1', 'n1', 'rider']]);
});

simulated('riders fill only the room that is left', async (sim) => {
  const { world, n1, puppets } = await acquainted(sim, 4, { settings: LISTENING });
  const sent = world.record(n1);
  await n1.call('broadcast', (memberlist) => {
    for (let count = 0; count < 200; count++) memberlist.broadcast(new Uint8Array(10));
    memberlist.sendBestEffort(puppets[0].address, new Uint8Array(700));
  });
  check(
    sent.length === 1,
    `The message and its riders took ${sent.length} packets. Subtract what is already in the packet from its room.`,
  );
  check(
    ofType(sent, 'alive').length === 5,
    "News of members comes before the application's broadcasts, and some was left out.",
  );
  check(
    ofType(sent, 'user').length > 1,
    "There was room for some of the application's broadcasts, and none was taken.",
  );
});

simulated('news crosses a chain of members that reach only their neighbours', async (sim) => {
  const world = new World(sim);
  const settings = { ...GOSSIPING, gossipFanout: 5, retransmitMultiplier: 10 };
  const peers = await Promise.all(
    [1, 2, 3, 4, 5].map((number) => new Peer(world, `n${number}`, { settings }).start()),
  );
  const [p1] = await world.addPuppets(1);
  for (const peer of peers)
    await p1.tell(peer, ...peers.map(({ memberlist }) => ({ ...memberlist.self, type: 'alive' })));
  world.loseDatagrams((from, to) => Math.abs(Number(from[1]) - Number(to[1])) > 1);

  await p1.tell(peers[0], p1.alive());
  await world.eventually(
    () => peers.every((peer) => peer.sees(p1, 'alive')),
    'News given to n1 did not reach everyone.',
  );
});

simulated('the limit counts every row of the table', async (sim) => {
  const { n1, puppets, sent } = await settled(sim, 10);
  await puppets[0].tell(n1, ...puppets.slice(1, 5).map((puppet) => puppet.dead()));
  await sim.sleep(2000);
  const copies = ofType(sent, 'dead').filter(({ name }) => name === 'p2').length;
  check(
    copies === 8,
    `The table has 11 rows, dead or not, so the limit is 8. News was sent ${copies} times.`,
  );
});

simulated('riders of both kinds leave room for the overhead of every part', async (sim) => {
  const { world, n1, puppets } = await acquainted(sim, 9, { settings: LISTENING });
  const sent = world.record(n1);
  await n1.call('broadcast', (memberlist) => {
    for (let count = 0; count < 100; count++) memberlist.broadcast(new Uint8Array(1));
    memberlist.sendBestEffort(puppets[0].address, new Uint8Array(500));
  });
  check(
    sent.length === 1,
    'A full packet spilled into a second. Each part that is already in it costs `PART_OVERHEAD` too.',
  );
});
