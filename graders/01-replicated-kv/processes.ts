import type { Running, Stage } from '../harness/real.ts';

/** Keeps a very busy machine from turning a slow confirmation into a lower count. */
export const PATIENT = '--sync-timeout=30000';

/** A `kvstore` process. */
export interface Server {
  readonly address: string;
  readonly url: string;
  readonly running: Running;
}

export async function startServer(stage: Stage, port: number, flags: string[]): Promise<Server> {
  const running = stage.start('kvstore', [...flags, `--port=${port}`]);
  await running.waitFor(/Listening on/);
  return { address: `localhost:${port}`, url: `http://localhost:${port}`, running };
}

/** Starts a leader and two followers, and waits until they know each other. */
export async function startServers(
  stage: Stage,
  flags: string[] = [],
): Promise<[leader: Server, first: Server, second: Server]> {
  const [a, b, c] = (await stage.freePorts(3)) as [number, number, number];
  const leader = await startServer(stage, a, ['--role=leader', ...flags]);
  const following = ['--role=follower', `--leader=${leader.address}`, ...flags];
  const first = await startServer(stage, b, following);
  const second = await startServer(stage, c, following);
  await untilFollowing(stage, leader, [first, second]);
  return [leader, first, second];
}

export async function untilFollowing(
  stage: Stage,
  leader: Server,
  followers: Server[],
): Promise<void> {
  const historyOf = async ({ url }: Server): Promise<unknown> =>
    ((await stage.curl('GET', `${url}/status`)).json as { history?: string }).history;
  for (const follower of followers) {
    await stage.until(
      `${follower.address} to join the history of ${leader.address}`,
      async () => (await historyOf(follower)) === (await historyOf(leader)),
    );
  }
}

export async function untilHolds(
  stage: Stage,
  { address, url }: Server,
  key: string,
  value: string,
): Promise<void> {
  await stage.until(`${address} to hold "${value}" under "${key}"`, async () => {
    const { json } = await stage.curl('GET', `${url}/kv/${key}`);
    return (json as { value?: string }).value === value;
  });
}
