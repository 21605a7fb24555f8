import type { Stage } from '../harness/real.ts';
import { type Server, startServers, untilFollowing, untilHolds } from './processes.ts';

/** `flags` are given to every server. */
export async function demo(stage: Stage, flags: string[] = []): Promise<void> {
  stage.say('Start a leader and two followers.');
  const [leader, first, second] = await startServers(stage, flags);

  stage.say('Write to the leader, and read from a follower.');
  await stage.curl('PUT', `${leader.url}/kv/name`, 'Douglas');
  for (const follower of [first, second]) await untilHolds(stage, follower, 'name', 'Douglas');
  await stage.curl('GET', `${first.url}/kv/name`);

  stage.say('Kill the leader. Reads still work, but writes do not.');
  await leader.running.kill();
  await untilLeaderless(stage, first);
  await stage.curl('GET', `${first.url}/kv/name`);
  await stage.curl('PUT', `${first.url}/kv/age`, '30');

  stage.say('Nothing changes until a person picks a new leader, and tells the other follower.');
  await stage.curl('POST', `${first.url}/promote`);
  await stage.curl('POST', `${second.url}/follow`, first.address);
  await untilFollowing(stage, first, [second]);
  await stage.curl('PUT', `${second.url}/kv/age`, '30');
  await untilHolds(stage, second, 'age', '30');
  await stage.curl('GET', `${second.url}/kv/age`);
}

/** Until a follower sees its connection end, it sends writes into it and cannot know their fate. */
async function untilLeaderless(stage: Stage, follower: Server): Promise<void> {
  await stage.until(`${follower.address} to refuse writes with NoLeader`, async () => {
    const { json } = await stage.curl('DELETE', `${follower.url}/kv/age`);
    return (json as { code?: string }).code === 'NoLeader';
  });
}
