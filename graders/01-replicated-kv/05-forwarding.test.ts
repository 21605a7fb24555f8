import {
  Forward,
  MAX_VALUE_BYTES,
  NoLeader,
  OutcomeUnknown,
  TooLarge,
} from '../../starter/01-replicated-kv/index.ts';
import { check, simulated, Wire } from '../harness/index.ts';
import {
  addressOf,
  append,
  Member,
  MOMENT,
  SETTLE,
  set,
  showOutcome,
  startCluster,
} from './cluster.ts';
import { PlantedBug } from './planted-bug.ts';

function mustName(leader: Member, { name, message }: Error): void {
  check(
    message.includes(leader.address),
    `A person will read the message of ${name}, so it must name the leader, ${leader.address}. ` +
      `It was "${message}".`,
  );
}

simulated(
  "a write on a follower goes through the leader, and gets the leader's answer",
  async (sim) => {
    const { n1, n2, n3 } = await startCluster(sim);
    const result = await n2.write(append('word', 'a'));

    for (const node of [n1, n2, n3]) {
      node.mustHold('word', 'a', 'A forwarded write must be applied once on every node.');
    }
    check(
      result?.replicatedTo === 2,
      `The leader counted 2, but the write ${showOutcome(result)}.`,
    );
  },
);

simulated('a follower waits as long as the leader may take', async (sim) => {
  const { n2, n3 } = await startCluster(sim, { syncTimeout: 3000 });
  n3.host.crash();
  const outcome = await n2.attempt(set('a', '1'));

  check(
    !(outcome instanceof Error) && outcome.replicatedTo === 1,
    'The leader spent its whole syncTimeout on a dead follower, and then counted 1. n2 must wait ' +
      `longer than that for the answer, but its write ${showOutcome(outcome)}.`,
  );
});

simulated('with the leader dead, reads work and writes fail with NoLeader', async (sim) => {
  const { n1, n2 } = await startCluster(sim);
  await n1.write(set('a', 'old'));
  n1.host.crash();
  await sim.sleep(MOMENT);
  const outcome = await n2.attempt(set('a', 'new'));

  check(
    outcome instanceof NoLeader,
    `A request that never left must be rejected with NoLeader. This one ${showOutcome(outcome)}.`,
  );
  n2.mustHold('a', 'old', 'A follower must not apply a write that no leader took.');
  mustName(n1, outcome);
});

simulated(
  'a write whose answer is lost has an unknown outcome, and is applied once',
  async (sim) => {
    const { n1, n2, wire } = await startCluster(sim);
    wire.onAnswer(Forward, () => {});
    const outcome = await n2.attempt(append('word', 'a'));

    n1.mustHold('word', 'a', 'The answer was lost. Sending the write anew applies it again.');
    check(
      outcome instanceof OutcomeUnknown,
      'The leader took the write and its answer was lost, so n2 cannot know what happened. It must ' +
        `say so with OutcomeUnknown, but the write ${showOutcome(outcome)}.`,
    );
    mustName(n1, outcome);
  },
);

simulated('a bug is not passed off as an answer', async (sim) => {
  const { adapt, error } = new PlantedBug();
  const n1 = await Member.start(sim, 'n1');
  const n2 = await Member.start(sim, 'n2', { leader: n1.address, adapt });
  const outcome = await n2.outcomeOf(set('a', '1'));

  check(
    outcome === error,
    'The grader made the Forward call throw a TypeError. That is a bug, and says nothing of the ' +
      `write, so \`forward\` must throw it again as it is. But the write ${showOutcome(outcome)}.`,
  );
});

simulated('a Forward that is repeated later is applied once', async (sim) => {
  const { n1, n2, wire } = await startCluster(sim);
  wire.onCall(Forward, (_, pass) => {
    pass();
    sim.after(1000, pass);
  });
  await n2.write(append('word', 'a'));
  await n2.write(append('word', 'b'));
  await sim.sleep(SETTLE);

  n1.mustHold('word', 'ab', 'Each Forward arrived again a second later, and must be applied once.');
});

simulated('a repeat that arrives while the first copy waits shares its answer', async (sim) => {
  const { n1, n2, n3, wire } = await startCluster(sim);
  n3.host.crash();
  wire.onCall(Forward, (_, pass) => {
    pass();
    pass();
  });
  const outcome = await n2.attempt(append('word', 'a'));

  n1.mustHold('word', 'a', 'A Forward was repeated while its first copy was still waiting.');
  check(
    !(outcome instanceof Error) && outcome?.replicatedTo === 1,
    `A repeat must get the first copy's answer, a count of 1. The write ${showOutcome(outcome)}.`,
  );
});

simulated('writes that only look alike are all applied', async (sim) => {
  const { n1, n2, n3 } = await startCluster(sim, { replication: 'async' });
  await Promise.all([n2, n2, n3].map((node) => node.write(append('word', 'a'))));
  await n2.restart();
  await n2.write(append('word', 'a'));

  n1.mustHold('word', 'aaaa', 'Every write needs an id of its own, across nodes and restarts.');
});

simulated('two nodes that follow each other do not pass a write back and forth', async (sim) => {
  const calls = new Wire(sim).record(Forward);
  const n1 = await Member.start(sim, 'n1', { leader: addressOf('n2') });
  await Member.start(sim, 'n2', { leader: addressOf('n1') });
  const outcome = await n1.attempt(set('a', '1'));

  check(
    outcome instanceof NoLeader,
    `n2 refused the write with NoLeader, so n1 must too. But the write ${showOutcome(outcome)}.`,
  );
  check(
    calls.every(({ from }) => from === 'n1'),
    'n2 forwarded a write that was forwarded to it.',
  );
});

simulated(
  "the leader's refusal reaches the client as it was",
  async (sim) => {
    const { n1, n2 } = await startCluster(sim);
    await n1.write(set('big', 'x'.repeat(MAX_VALUE_BYTES)));
    const outcome = await n2.attempt(append('big', 'x'));

    check(
      outcome instanceof TooLarge,
      `The leader refused with TooLarge, so n2 must too. But the write ${showOutcome(outcome)}.`,
    );
  },
  { seeds: 1 },
);

simulated(
  'every answer is true while messages are lost, repeated and delayed',
  async (sim) => {
    const { n1, n2, n3, wire } = await startCluster(sim);
    wire.disturb({ loss: 0.2, duplication: 0.3, delay: 0.3, maxDelay: 800 });
    const writes = [...'abcdefghijklmnopqrst'].map(async (letter) => {
      await sim.sleep(sim.random.between(0, 2000));
      return { letter, outcome: await sim.random.pick([n2, n3]).attempt(append('word', letter)) };
    });
    const answers = await Promise.all(writes);
    await sim.sleep(SETTLE);

    for (const { letter, outcome } of answers) {
      const times = (n1.get('word') ?? '').split(letter).length - 1;
      const allowed =
        outcome instanceof OutcomeUnknown ? [0, 1] : [outcome instanceof Error ? 0 : 1];
      check(
        allowed.includes(times),
        `The append of "${letter}" ${showOutcome(outcome)}, and was applied ${times} times.`,
      );
    }
  },
  { seeds: 10 },
);
