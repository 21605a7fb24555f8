import { expect } from 'vitest';
import { startSwimnode, swimctl, untilListed } from '../../graders/03-gossip/fixtures/processes.ts';
import { real } from '../../graders/harness/real.ts';

real('a wrong call says what is wrong', async (stage) => {
  const [port, free] = await stage.freePorts(2);
  const node = await startSwimnode(stage, 'a', port);
  const refusal = async (program, ...args) => {
    const { code, stderr } = await stage.run(program, args);
    return `${code} ${stderr}`;
  };
  const second = (...flags) => refusal('swimnode', '--name=b', `--port=${free}`, ...flags);
  expect(await refusal('swimnode', '--name=b', `--port=${port}`)).toMatch(
    new RegExp(`^1 .*${port}.* in use`),
  );
  expect(await second('--encrypt=c2hvcnQ=')).toMatch(/^2 .*16, 24 or 32 bytes, not 5/);
  expect(await second('--tag=role')).toMatch(/^2 .*key=value/);
  expect(await refusal('swimctl', 'members', `--node=localhost:${free}`)).toMatch(
    /^1 .*nothing is listening/,
  );
  expect(await swimctl(stage, node, 'event', 'big', 'x'.repeat(600))).toMatch(
    /over the limit of 512/,
  );
});

real("an event's text cannot drive the terminal", async (stage) => {
  const [port] = await stage.freePorts(1);
  const node = await startSwimnode(stage, 'a', port);
  expect(await swimctl(stage, node, 'event', 'x', '\u001b[2Jgröße\nnext')).toBe(
    'Event broadcast to 1 node\n',
  );
  await untilListed(stage, node, /\] x \\x1b\[2Jgröße\\x0anext\n$/, 'events');
});
