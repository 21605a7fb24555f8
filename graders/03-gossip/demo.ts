import type { Stage } from '../harness/real.ts';
import { startThree, swimctl, untilListed } from './fixtures/processes.ts';

/** Forms a cluster, spreads an event, and shows the difference between a crash and a goodbye. */
export async function demo(stage: Stage): Promise<void> {
  stage.say('Start three members. The second and the third are told only of the first.');
  const [first, second, third] = await startThree(stage);
  await swimctl(stage, first, 'members');

  stage.say('An event that is given to one member reaches the others by gossip.');
  await swimctl(stage, first, 'event', 'deploy:v1.2.3');
  await untilListed(stage, third, /deploy:v1\.2\.3/, 'events');
  await swimctl(stage, third, 'events');

  stage.say('Kill a member. Nobody is told, so the others have to find out.');
  await second.running.kill();
  await untilListed(stage, first, /node2 +dead/);
  await swimctl(stage, first, 'members');

  stage.say('A member that is interrupted says goodbye first.');
  await third.running.kill('SIGINT');
  await untilListed(stage, first, /node3 +left/);
  await swimctl(stage, first, 'members');
}
