import { lostWrite, splitBrain, staleRead } from '../../starter/01-replicated-kv/index.ts';
import { check, simulated } from '../harness/index.ts';
import { real } from '../harness/real.ts';
import { mustShowLostWrite, mustShowSplitBrain, mustShowStaleRead } from './anomalies.ts';
import { demo } from './demo.ts';
import { PATIENT } from './processes.ts';
import { Witness } from './witness.ts';

const MANY_SEEDS = { seeds: 20 };

simulated(
  'staleRead makes a client read an outdated value',
  async (sim) => {
    mustShowStaleRead(await Witness.watch(sim, staleRead));
  },
  MANY_SEEDS,
);

simulated(
  'lostWrite loses an acknowledged write with the leader',
  async (sim) => {
    mustShowLostWrite(await Witness.watch(sim, lostWrite));
  },
  MANY_SEEDS,
);

simulated(
  'splitBrain leaves two leaders that disagree',
  async (sim) => {
    mustShowSplitBrain(await Witness.watch(sim, splitBrain));
  },
  MANY_SEEDS,
);

real('the demo plays on three real processes', async (stage) => {
  await demo(stage, [PATIENT]);

  const answers = stage.transcript.split('\n').filter((line) => line.startsWith('{'));
  const expected = [
    /^{"success":true,"replicated_to":2}$/,
    /^{"key":"name","value":"Douglas"}$/,
    /^{"key":"name","value":"Douglas"}$/,
    /"code":"NoLeader"/,
    /"role":"leader"/,
    /"role":"follower"/,
    /^{"success":true,"replicated_to":1}$/,
    /^{"key":"age","value":"30"}$/,
  ];
  for (const [at, pattern] of expected.entries()) {
    check(
      pattern.test(answers[at] ?? ''),
      `Answer ${at + 1} of the demo should match ${pattern}.\n\n${stage.transcript}`,
    );
  }
});
