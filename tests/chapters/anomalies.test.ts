import { expect, test } from 'vitest';
import { Simulation } from '#kit/sim';
import {
  mustShowLostWrite,
  mustShowSplitBrain,
  mustShowStaleRead,
} from '../../graders/01-replicated-kv/anomalies.ts';
import { Witness } from '../../graders/01-replicated-kv/witness.ts';
import { type Scenario, staleRead } from '../../solutions/01-replicated-kv/index.ts';

function judge(verdict: (witness: Witness) => void, scenario: Scenario) {
  const sim = new Simulation(1);
  return sim.run(async () => verdict(await Witness.watch(sim, scenario)));
}

test.each([mustShowStaleRead, mustShowLostWrite, mustShowSplitBrain])(
  'a scenario that does nothing shows nothing (%#)',
  async (verdict) => {
    await expect(judge(verdict, async () => {})).rejects.toThrow('No write was acknowledged');
  },
);

test('replication lag alone is a stale read', async () => {
  const lag: Scenario = async (lab) => {
    await lab.start('async');
    await lab.write('n1', 'a', '1');
    await lab.read('n2', 'a');
  };
  await expect(judge(mustShowStaleRead, lag)).resolves.toBeUndefined();
});

test('a read that overlaps its write is not stale', async () => {
  const overlap: Scenario = async (lab) => {
    await lab.start('sync');
    await Promise.all([lab.write('n1', 'a', '1'), lab.read('n2', 'a')]);
  };
  await expect(judge(mustShowStaleRead, overlap)).rejects.toThrow('No read began after');
});

test('a write that is late is not lost', async () => {
  await expect(judge(mustShowLostWrite, staleRead)).rejects.toThrow('No node crashed');
});

test('a write that was overwritten is not lost', async () => {
  const overwrite: Scenario = async (lab) => {
    await lab.start('sync');
    await lab.write('n1', 'a', '1');
    lab.crash('n1');
    await lab.promote('n2');
    await lab.follow('n3', 'n2');
    await lab.write('n2', 'a', '2');
    await lab.read('n2', 'a');
  };
  await expect(judge(mustShowLostWrite, overwrite)).rejects.toThrow('No node crashed');
});

test('a cluster that is only down has not lost a write', async () => {
  const outage: Scenario = async (lab) => {
    await lab.start('sync');
    await lab.write('n1', 'a', '1');
    for (const node of ['n1', 'n2', 'n3'] as const) lab.crash(node);
  };
  await expect(judge(mustShowLostWrite, outage)).rejects.toThrow('only down');
});

test('one leader after another is not split brain', async () => {
  const handover: Scenario = async (lab) => {
    await lab.start('sync');
    await lab.write('n1', 'a', '1');
    await lab.promote('n2');
    await lab.write('n2', 'a', '2');
  };
  await expect(judge(mustShowSplitBrain, handover)).rejects.toThrow('no conflict');
});
