import { expect, test } from 'vitest';
import { toBytes, toText } from '#kit';
import { EventLog } from '../../starter/03-gossip/index.ts';
import { check, simulated } from '../harness/index.ts';
import { acquaintedSerf, ofType, SerfPeer, serfCluster } from './fixtures/index.ts';

const event = (time, name = 'deploy', payload = '') => ({
  type: 'event',
  time,
  name,
  payload: toBytes(payload),
});

function eventLog(window = 10) {
  const delivered = [];
  const log = new EventLog(window, ({ time, name, payload }) =>
    delivered.push(`${time} ${name} ${toText(payload)}`.trim()),
  );
  return { log, delivered };
}

test('an event is delivered the first time that it is heard, and never again', () => {
  const { log, delivered } = eventLog();
  expect(log.hear(event(3, 'deploy', 'v1')), 'a new event is worth passing on').toBe(true);
  expect(
    log.hear(event(3, 'deploy', 'v1')),
    'a second copy, with equal bytes in another array, is not',
  ).toBe(false);
  expect(delivered, 'what was delivered').toEqual(['3 deploy v1']);
});

test('events are the same only if time, name and payload all are', () => {
  const { log, delivered } = eventLog();
  const different = [
    event(3, 'deploy', 'v1'),
    event(3, 'deploy', 'v2'),
    event(3, 'restart', 'v1'),
    event(4, 'deploy', 'v1'),
    event(2),
  ];
  for (const each of [...different, ...different]) log.hear(each);
  expect(
    delivered,
    'two members can use one time, one event can be sent twice, and events can come out of order',
  ).toEqual(['3 deploy v1', '3 deploy v2', '3 restart v1', '4 deploy v1', '2 deploy']);
});

test('a new event comes after every one that was heard, and is delivered here once', () => {
  const { log, delivered } = eventLog();
  log.hear(event(7));
  const first = log.create('own', toBytes(''));
  const second = log.create('own', toBytes(''));
  expect([first.time, second.time], 'after hearing time 7, the times of two new events').toEqual([
    8, 9,
  ]);
  log.hear(first);
  expect(delivered, 'its own events are delivered, but not again when they come back').toEqual([
    '7 deploy',
    '8 own',
    '9 own',
  ]);
});

test('an event too old to be remembered is dropped', () => {
  const { log, delivered } = eventLog(10);
  for (const time of [5, 20, 5]) log.hear(event(time));
  expect(delivered, 'event 5 has been forgotten, so a late copy must not be taken for new').toEqual(
    ['5 deploy', '20 deploy'],
  );
  expect(log.hear(event(10)), 'with the clock at 21 and a window of 10, time 10 is too old').toBe(
    false,
  );
  expect(log.hear(event(11)), 'with the clock at 21 and a window of 10, time 11 is not').toBe(true);
});

test('a push/pull brings the events that gossip missed', () => {
  const { log, delivered } = eventLog();
  log.hear(event(2));
  log.merge({ eventClock: 6, events: [event(2), event(3)] }, false);
  expect(delivered, 'only the event that was missing is delivered').toEqual([
    '2 deploy',
    '3 deploy',
  ]);
  expect(log.clock.time, "the clock catches up with the other side's, and goes no further").toBe(6);
});

test("a new member's first push/pull skips the past", () => {
  const { log, delivered } = eventLog();
  log.merge({ eventClock: 4, events: [event(2), event(3)] }, true);
  log.hear(event(3));
  log.merge({ eventClock: 4, events: [event(2), event(3)] }, false);
  expect(delivered, 'events from before the join are not delivered, however they arrive').toEqual(
    [],
  );
  log.merge({ eventClock: 6, events: [event(4), event(5)] }, false);
  expect(delivered, 'the first event after the join has the time that the clock showed').toEqual([
    '4 deploy',
    '5 deploy',
  ]);
});

test("`joinedAt` is the other side's clock, even if ours is ahead", () => {
  const { log, delivered } = eventLog();
  log.hear(event(8));
  log.merge({ eventClock: 4, events: [] }, true);
  log.hear(event(5));
  expect(delivered, 'event 5 is from after the join at 4').toEqual(['8 deploy', '5 deploy']);
});

test('an event that there is no room to remember is not passed on', () => {
  const { log, delivered } = eventLog();
  const passedOn = Array.from({ length: 300 }, (_, at) => log.hear(event(1, `e${at}`))).filter(
    Boolean,
  );
  expect(
    passedOn.length,
    '`hear` gives what `accept` gives, so as many are passed on as delivered',
  ).toBe(delivered.length);
});

simulated('an event is passed on when it is new, and only then', async (sim) => {
  const {
    world,
    n1,
    puppets: [p1],
  } = await acquaintedSerf(sim, 2);
  const sent = world.record(n1);
  for (const copies of [4, 0]) {
    await p1.tellSerf(n1, event(1));
    await sim.sleep(1500);
    expect(
      ofType(sent.splice(0), 'user').length,
      'copies sent, for a new event and then for a repeat',
    ).toBe(copies);
  }
});

simulated('a member that joins later gets only later events', async (sim) => {
  const {
    world,
    peers: [n1],
  } = await serfCluster(sim, 2, { settings: { pushPullInterval: 1000 } });
  await n1.fire('before');
  await sim.sleep(3000);
  const late = await new SerfPeer(world, 'late').start();
  await late.join(n1);
  await n1.fire('after');
  await world.eventually(
    () => late.events.includes('after'),
    'An event from after the join did not arrive.',
  );
  await sim.sleep(3000);
  expect(late.events, 'the events that the late member delivered').toEqual(['after']);
});

simulated(
  'every member delivers every event once, through loss, repeats and a partition',
  async (sim) => {
    const { world, peers } = await serfCluster(sim, 6, {
      settings: { pushPullInterval: 2000 },
      serf: { reconnectInterval: 2000 },
    });
    Object.assign(sim.network.conditions, { loss: 0.2, duplication: 0.2, latency: [1, 100] });
    const fired = [];
    for (let count = 0; count < 30; count++) {
      if (count === 10) world.isolate(peers[0], peers[1]);
      if (count === 20) sim.network.heal();
      await sim.random.pick(peers).fire('deploy', `v${count}`);
      fired.push(`deploy=v${count}`);
      await sim.sleep(sim.random.between(0, 400));
    }
    await sim.until(
      () => peers.every(({ events }) => new Set(events).size === fired.length),
      60_000,
    );
    await sim.sleep(3000);
    for (const { name, events } of peers) {
      const wrong = fired.find((one) => events.filter((other) => other === one).length !== 1);
      check(
        !wrong,
        `${name} delivered "${wrong}" ${events.includes(wrong) ? 'more than once' : 'never'}.`,
      );
    }
  },
  { seeds: 4 },
);
