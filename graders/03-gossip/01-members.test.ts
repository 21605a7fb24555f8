import { expect, test } from 'vitest';
import { toBytes, toText } from '#kit';
import { supersedes } from '../../starter/03-gossip/index.ts';
import { check, simulated } from '../harness/index.ts';
import { acquainted, LISTENING, strangers } from './fixtures/index.ts';

const options = { settings: LISTENING };

function beats(claim, known) {
  const parse = (text) => ({ state: text.split('@')[0], incarnation: Number(text.split('@')[1]) });
  return supersedes(parse(claim), parse(known));
}

test('between claims about a live member, the later incarnation wins', () => {
  for (const known of ['alive@2', 'suspect@2']) {
    for (const state of ['alive', 'suspect', 'dead', 'left']) {
      expect(beats(`${state}@3`, known), `${state}@3 is later than ${known}`).toBe(true);
      expect(beats(`${state}@1`, known), `${state}@1 is older than ${known}`).toBe(false);
    }
  }
});

test('within one incarnation, the worse news wins', () => {
  expect(beats('suspect@2', 'alive@2'), 'a suspicion beats the alive that it doubts').toBe(true);
  for (const claim of ['dead@2', 'left@2']) {
    for (const known of ['alive@2', 'suspect@2'])
      expect(beats(claim, known), `${claim} beats ${known}`).toBe(true);
  }
  expect(beats('alive@2', 'suspect@2'), 'an old alive does not clear a suspicion').toBe(false);
  for (const same of ['alive@2', 'suspect@2']) {
    expect(beats(same, same), `${same} again is not news, or gossip would never end`).toBe(false);
  }
});

test('only a later alive brings back a member that is gone', () => {
  for (const known of ['dead@2', 'left@2']) {
    expect(beats('alive@3', known), `alive@3 brings back ${known}`).toBe(true);
    for (const claim of [
      'alive@2',
      'alive@1',
      'suspect@2',
      'suspect@3',
      'dead@2',
      'dead@3',
      'left@3',
    ]) {
      expect(beats(claim, known), `${claim} changes nothing for ${known}`).toBe(false);
    }
  }
});

simulated('an alive adds a member, and nothing else does', async (sim) => {
  const {
    world,
    n1,
    puppets: [p1, p2],
  } = await strangers(sim, 2, options);
  await p1.tell(n1, p1.alive(4), p2.suspect(), p2.dead(), p2.left());
  world.check(
    n1.view(p1) === 'alive@4',
    'n1 heard that p1 is alive in incarnation 4, and should list it so.',
  );
  world.check(
    n1.view(p2) === 'unknown',
    'Only an alive carries an address, so no other news can add a member.',
  );
});

simulated('meta changes only with the incarnation', async (sim) => {
  const {
    n1,
    puppets: [p1],
  } = await acquainted(sim, 1, options);
  const meta = () => toText(n1.memberlist.member('p1').meta);
  await p1.tell(n1, p1.alive(3, { meta: toBytes('new') }));
  expect(meta(), 'a later alive brings its meta').toBe('new');
  await p1.tell(n1, p1.alive(2, { meta: toBytes('old') }), p1.alive(3, { meta: toBytes('same') }));
  expect(meta(), 'an alive that is not later changes nothing').toBe('new');
  await p1.tell(n1, p1.suspect(3));
  expect(meta(), 'a suspect keeps its meta').toBe('new');
});

simulated('a suspicion stands until the suspect answers it', async (sim) => {
  const {
    world,
    n1,
    puppets: [p1],
  } = await acquainted(sim, 1, options);
  await p1.tell(n1, p1.suspect(3));
  world.check(
    n1.view(p1) === 'suspect@3',
    "n1 heard suspect@3. The row should take both the claim's state and its incarnation.",
  );
  await p1.tell(n1, p1.alive(3), p1.alive(4), p1.suspect(3), p1.dead(3));
  world.check(
    n1.view(p1) === 'alive@4',
    'p1 answered with incarnation 4, and the accusations against 3 no longer count.',
  );
});

simulated('a member that announces its own death has left', async (sim) => {
  const {
    world,
    n1,
    puppets: [p1, p2],
  } = await acquainted(sim, 2, options);
  await p1.tell(n1, p1.dead(2, 'p2'), p2.left(2));
  world.check(
    n1.view(p1) === 'dead@2',
    'p2 says that p1 is dead in incarnation 2, so p1 is dead@2.',
  );
  world.check(
    n1.view(p2) === 'left@2',
    'The dead message about p2 is from p2, whoever passed it on. So p2 is left@2.',
  );
});

simulated('the application hears of each death and each return once', async (sim) => {
  const {
    n1,
    puppets: [p1],
  } = await acquainted(sim, 1, options);
  await p1.tell(
    n1,
    p1.suspect(),
    p1.dead(),
    p1.dead(),
    p1.alive(),
    p1.suspect(),
    p1.alive(2),
    p1.alive(2),
  );
  expect(n1.changes, 'the hooks, for a death and a return amid repeated news').toEqual([
    'join p1',
    'leave p1',
    'join p1',
  ]);
});

simulated('a second address cannot take a name', async (sim) => {
  const conflicts = [];
  const hooks = { onConflict: (known, claim) => conflicts.push([known.address, claim.address]) };
  const {
    n1,
    puppets: [p1, p2],
  } = await acquainted(sim, 2, { ...options, hooks });
  await p2.tell(n1, p1.alive(9, { address: p2.address }));
  check(
    n1.memberlist.member('p1').address === p1.address && n1.view(p1) === 'alive@1',
    'Another machine claimed the name p1, and n1 changed the row. However late its incarnation, that is a conflict.',
  );
  await p2.tell(n1, p1.alive(0, { address: p2.address }));
  const conflict = [p1.address, p2.address];
  expect(conflicts, 'each such claim goes to `reportConflict`, whatever its incarnation').toEqual([
    conflict,
    conflict,
  ]);
});

simulated(
  'the same news in any order gives the same table',
  async (sim) => {
    const {
      world,
      n1,
      puppets: [p1, p2],
    } = await acquainted(sim, 2, options);
    const history = (p) => [
      p.alive(1),
      p.suspect(1),
      p.dead(1),
      p.alive(2),
      p.suspect(2),
      p.alive(3),
    ];
    const news = [...history(p1), ...history(p2), p2.alive(4), p2.suspect(3)];
    for (const message of sim.random.shuffle([...news, ...news])) await p1.tell(n1, message);
    world.check(
      n1.view(p1) === 'alive@3' && n1.view(p2) === 'alive@4',
      'The latest news was alive@3 for p1 and alive@4 for p2.',
    );
  },
  { seeds: 10 },
);
