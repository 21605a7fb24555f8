import type { Simulation } from '#kit/sim';
import { CHECK_IN_INTERVAL, CheckIn, RPC_TIMEOUT } from '../../starter/01-replicated-kv/index.ts';
import { check, eventually, simulated, Wire } from '../harness/index.ts';
import { addressOf, Member, MOMENT, SETTLE } from './cluster.ts';
import { PlantedBug } from './planted-bug.ts';
import { letters, StandInLeader } from './stand-ins.ts';

async function start(sim: Simulation) {
  const wire = new Wire(sim);
  const n1 = new StandInLeader(sim);
  const n2 = await Member.start(sim, 'n2', { leader: n1.address });
  await sim.sleep(MOMENT);
  return { n1, n2, wire };
}

simulated('a follower checks in at once, and joins the history', async (sim) => {
  const { n1, n2 } = await start(sim);

  const [first] = n1.checkIns;
  check(first, 'n2 must call CheckIn as soon as it starts, before it first sleeps.');
  check(first.address === n2.address, `n2 gave its address as ${first.address}.`);
  check(
    n2.status.history === 'first',
    'A replica that has applied nothing must join the history named in the CheckIn reply.',
  );
});

simulated('a follower keeps checking in, with a rest in between', async (sim) => {
  const { n1 } = await start(sim);
  await sim.sleep(10 * CHECK_IN_INTERVAL);

  const { length } = n1.checkIns;
  check(
    length >= 8 && length <= 12,
    `n2 must rest for CHECK_IN_INTERVAL between check-ins. In ten intervals, it made ${length}.`,
  );
});

simulated('a follower outlasts a leader that is absent or silent', async (sim) => {
  sim.host('n1');
  await Member.start(sim, 'n2', { leader: addressOf('n1') });
  await sim.sleep(3 * CHECK_IN_INTERVAL);
  const n1 = new StandInLeader(sim);
  const rule = 'A follower must keep checking in after a call fails.';
  await eventually(sim, SETTLE, () => n1.checkIns.length > 0, `${rule} n1 started late.`);

  sim.network.isolate(n1.host);
  await sim.sleep(SETTLE);
  sim.network.heal();
  await sim.sleep(MOMENT);
  const heard = n1.checkIns.length;
  await eventually(sim, SETTLE, () => n1.checkIns.length > heard, `${rule} n1 was cut off.`);
});

for (const [ending, delay] of [
  ['is answered slowly', RPC_TIMEOUT / 2],
  ['times out', 2 * RPC_TIMEOUT],
] as const) {
  simulated(`the rest begins only after a check-in that ${ending}`, async (sim) => {
    const { n1, wire } = await start(sim);
    wire.onAnswer(CheckIn, (_, pass) => sim.after(delay, pass));
    const nextCheckIn = async (): Promise<number> => {
      const heard = n1.checkIns.length;
      await eventually(sim, SETTLE, () => n1.checkIns.length > heard, 'n2 stopped checking in.');
      return sim.now;
    };
    const began = await nextCheckIn();
    const gap = (await nextCheckIn()) - began;

    const took = Math.min(delay, RPC_TIMEOUT);
    check(
      gap > took + CHECK_IN_INTERVAL - MOMENT,
      'Wait for each check-in to end, and then rest for a whole CHECK_IN_INTERVAL. One took ' +
        `${took} ms, and the next began only ${Math.round(gap)} ms after it had begun.`,
    );
  });
}

simulated('a follower does not hide a bug', async (sim) => {
  const bug = new PlantedBug();
  const n1 = new StandInLeader(sim);
  await Member.start(sim, 'n2', { leader: n1.address, adapt: bug.adapt });

  await eventually(
    sim,
    SETTLE,
    () => bug.reported,
    'The grader made the CheckIn call throw a TypeError, and it never came out of `Follower.run`. ' +
      'Carry on only after an RpcError. Throw any other error again, or your own bugs stay hidden.',
  );
});

simulated('a follower applies entries, and says how far it has got', async (sim) => {
  const { n1, n2 } = await start(sim);
  await n1.send(n2, letters(1));
  const reply = await n1.send(n2, letters(2, 3));

  n2.mustHold('word', 'abc', 'Entries 1, 2 and 3 arrived in order, and append a, b and c.');
  check(
    reply?.applied === 3 && reply.history === 'first',
    `The reply must be the position after the entries. After entry 3 it was ${JSON.stringify(reply)}.`,
  );
  await eventually(
    sim,
    SETTLE,
    () => n1.checkIns.at(-1)?.position?.applied === 3,
    'Each check-in must carry the position of that moment. None said that 3 writes were applied.',
  );
});

simulated('an entry that arrives twice is applied once', async (sim) => {
  const { n1, n2 } = await start(sim);
  await n1.send(n2, letters(1, 2));
  await n1.send(n2, letters(2));
  const reply = await n1.send(n2, letters(1));

  n2.mustHold('word', 'ab', 'Entries 1 and 2 each arrived twice, and must be applied once.');
  check(reply.applied === 2, `A repeat moved n2's position from 2 to ${reply.applied}.`);
});

simulated('the new part of an overlapping request is applied', async (sim) => {
  const { n1, n2 } = await start(sim);
  await n1.send(n2, letters(1, 2));
  await n1.send(n2, letters(2, 3, 4));

  n2.mustHold('word', 'abcd', 'Entries 1 and 2 came, then 2, 3 and 4. Skip only the repeat.');
});

simulated('an entry is not applied before the ones that it overtook', async (sim) => {
  const { n1, n2 } = await start(sim);
  await n1.send(n2, letters(1));
  const reply = await n1.send(n2, letters(3));
  n2.mustHold('word', 'a', 'Entry 3 arrived before entry 2, and must not be applied yet.');
  check(reply.applied === 1, `n2 lacks entry 2, but gave its position as ${reply.applied}.`);

  await n1.send(n2, letters(2, 3));
  n2.mustHold('word', 'abc', 'Entries 2 and 3 were sent again, in order.');
});

simulated('entries of another history are ignored', async (sim) => {
  const { n1, n2 } = await start(sim);
  await n1.send(n2, letters(1));
  const reply = await n1.send(n2, letters(2), 'second');

  n2.mustHold('word', 'a', 'Entry 2 came from another history, and must be ignored.');
  check(reply.history === 'first', "The reply must name the replica's history, not the request's.");
});

simulated('a follower with data does not join another history just by asking', async (sim) => {
  const { n1, n2 } = await start(sim);
  await n1.send(n2, letters(1));
  n1.reply = { history: 'second', oldest: 1 };
  await sim.sleep(3 * CHECK_IN_INTERVAL);

  check(
    n2.status.history === 'first',
    'Only an empty replica may join a history on a CheckIn reply. n2 holds a write from the ' +
      'history "first", and now passes it off as part of "second".',
  );
});

simulated('an empty follower leaves one history for another', async (sim) => {
  const { n1, n2 } = await start(sim);
  n1.reply = { history: 'second', oldest: 1 };

  await eventually(
    sim,
    SETTLE,
    () => n2.status.history === 'second',
    'n2 has applied nothing, and stayed in the history "first" when the reply named "second". In ' +
      '`checkIn`, what decides is whether the replica is empty, not whether it has a history.',
  );
});

simulated('a follower that gets data during a check-in is no longer empty', async (sim) => {
  const { n1, n2, wire } = await start(sim);
  n1.reply = { history: 'second', oldest: 1 };
  const release = wire.hold((message) => message.method === CheckIn.name && 'reply' in message);
  const heard = n1.checkIns.length;
  await eventually(sim, SETTLE, () => n1.checkIns.length > heard, 'n2 stopped checking in.');
  await n1.send(n2, letters(1), 'first');
  release();
  await sim.sleep(MOMENT);

  check(
    n2.status.history === 'first',
    'n2 applied a write of the history "first" while it waited for a CheckIn reply, and then ' +
      'joined "second". In `checkIn`, ask whether the replica is empty after the `await`, not before.',
  );
});
