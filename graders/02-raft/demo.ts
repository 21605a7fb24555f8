import { check } from '../harness/check.ts';
import type { Stage } from '../harness/real.ts';
import { Processes } from './fixtures/processes.ts';

/** Kills the leader, shows the election, and shows the old leader catch up. */
export async function demo(stage: Stage): Promise<void> {
  const apply = async (command: string): Promise<void> => {
    const output = await cluster.raftctl('apply', command);
    check(/^Applied at index \d+$/m.test(output), `"${command}" was not applied: ${output}`);
  };

  stage.say('Start three servers. They elect a leader.');
  const cluster = await Processes.start(stage, 3);
  await cluster.settled();
  await cluster.raftctl('status');
  await apply('SET x = 10');

  const old = await cluster.settled();
  stage.say('Kill the leader. The other two elect a new one, in a later term.');
  await cluster.kill(old.id);
  await cluster.settled();
  await cluster.raftctl('status');

  stage.say('The write survived, and two servers of three can still take more.');
  const survivor = await cluster.raftctl('get', 'x');
  check(survivor === '10\n', `x should be 10 after the election. raftctl said: ${survivor}`);
  await apply('SET x = 11');

  stage.say('Bring the old leader back. It follows, and catches up by itself.');
  cluster.startNode(old.id);
  const last = await cluster.settled();
  await cluster.raftctl('status');
  check(last.term > old.term, `The new leader should be in a term after ${old.term}.`);
}
