import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'vitest';
import { startSwimnode, swimctl, untilListed } from '../../graders/03-gossip/fixtures/processes.ts';
import { real } from '../../graders/harness/real.ts';
import { startSerfAgent } from '../support/serf-agent.ts';

const KEY = Buffer.alloc(32, 'a key for one test').toString('base64');

for (const encrypted of [false, true]) {
  real(
    `swimnode and serf agent make one cluster, ${encrypted ? 'encrypted' : 'in plain text'}`,
    async (stage) => {
      const theirFlags = encrypted ? [`-encrypt=${KEY}`] : [];
      const ourFlags = ['--profile=lan', ...(encrypted ? [`--encrypt=${KEY}`] : [])];
      const [a, b, c] = await stage.freePorts(3);
      const untilSerfLists = (agent, name, status) =>
        stage.until(
          `serf to list ${name} as ${status}`,
          async () => (await agent.member(name))?.status === status,
        );

      // We join it, and it joins us.
      const go1 = await startSerfAgent(stage, 'go1', [...theirFlags, '-tag', 'lang=go']);
      const ts1 = await startSwimnode(stage, 'ts1', a, [
        ...ourFlags,
        '--tag=lang=ts',
        '--tag=städt=köln',
        `--join=${go1.address}`,
      ]);
      const go2 = await startSerfAgent(stage, 'go2', [...theirFlags, `-join=127.0.0.1:${a}`]);
      const go3 = await startSerfAgent(stage, 'go3', [...theirFlags, `-join=127.0.0.1:${a}`]);
      const ts2 = await startSwimnode(stage, 'ts2', b, [...ourFlags, `--join=${go2.address}`]);
      const ts3 = await startSwimnode(stage, 'ts3', c, [...ourFlags, `--join=${go3.address}`]);
      const everyone =
        /go1 +alive .*lang=go\ngo2 +alive.*\ngo3 +alive.*\nts1 +alive.*\nts2 +alive.*\nts3 +alive/;
      await untilListed(stage, ts1, everyone);
      for (const name of ['go2', 'go3', 'ts1', 'ts2', 'ts3'])
        await untilSerfLists(go1, name, 'alive');

      // Events cross both ways.
      await swimctl(stage, ts2, 'event', 'from-ts', 'héllo');
      await stage.until('serf to handle our event', () =>
        go1.log().includes('handled from-ts=héllo'),
      );
      await go2.serf('event', '-coalesce=false', 'from-go', 'wörld');
      await untilListed(stage, ts1, /from-go wörld/, 'events');

      // A minute covers a routine push/pull from every member, and many rounds of probes.
      for (const end = performance.now() + 60_000; performance.now() < end; await sleep(5000)) {
        expect(await swimctl(stage, ts1, 'members')).toMatch(everyone);
        expect(await go1.member('ts1')).toMatchObject({
          status: 'alive',
          tags: { lang: 'ts', städt: 'köln' },
        });
      }
      expect(go1.log()).not.toMatch(/\[ERR\]|EventMemberFailed/);
      expect(ts1.running.output).not.toMatch(/is dead|Dropped/i);
      expect(go1.log().match(/handled from-ts/g)).toHaveLength(1);
      expect((await swimctl(stage, ts1, 'events')).match(/from-go/g)).toHaveLength(1);

      await go1.serf('tags', '-set', 'lang=golang');
      await untilListed(stage, ts1, /go1 +alive .*lang=golang/);

      // Each sees the other's leave, and the other's death.
      await ts2.running.kill('SIGINT');
      await untilSerfLists(go1, 'ts2', 'left');
      await go2.serf('leave');
      await untilListed(stage, ts1, /go2 +left/);
      await ts3.running.kill();
      go3.kill();
      await untilSerfLists(go1, 'ts3', 'failed');
      await untilListed(stage, ts1, /go3 +dead/);
    },
  );
}

real('serf agent with another key cannot be joined', async (stage) => {
  const go1 = await startSerfAgent(stage, 'go1', [`-encrypt=${KEY}`]);
  const [port] = await stage.freePorts(1);
  const wrong = `--encrypt=${Buffer.alloc(32).toString('base64')}`;
  const { code, stderr } = await stage.run('swimnode', [
    '--name=ts1',
    `--port=${port}`,
    wrong,
    `--join=${go1.address}`,
  ]);
  expect([code, stderr]).toEqual([1, expect.stringMatching(/Could not join.*key/s)]);
  expect(await go1.member('ts1')).toBeUndefined();
});
