import { expect, test } from 'vitest';
import { Processes } from '../../graders/02-raft/fixtures/processes.ts';
import { real } from '../../graders/harness/real.ts';
import { parseCommand } from '../../solutions/02-raft/programs/command-text.ts';

test.each([
  ['SET x = 10', { op: 'set', key: 'x', value: '10' }],
  ['set x=a = b', { op: 'set', key: 'x', value: 'a = b' }],
  ['APPEND größe =', { op: 'append', key: 'größe', value: '' }],
  ['  Delete x ', { op: 'delete', key: 'x' }],
])('raftctl reads %j', (text, command) => {
  expect(parseCommand(text)).toEqual(command);
});

real('a cluster grows, hands over and shrinks from the command line', async (stage) => {
  const cluster = await Processes.start(stage, 1);
  await cluster.settled();
  await cluster.raftctl('apply', 'SET x = 1');

  const [port] = await stage.freePorts(1);
  const address = `localhost:${port}`;
  const joiner = stage.start('raftnode', [
    '--id=2',
    '--join',
    `--peers=${cluster.addresses},${address}`,
  ]);
  await joiner.waitFor(/listens on/);
  expect(await cluster.raftctl('add', '2', address)).toMatch(/^Node 2 is a voter/);
  expect(await cluster.raftctl('transfer', '2')).toMatch(
    /made way for node 2|Node 2 is the leader/,
  );
  await cluster.raftctl('remove', '1');
  await joiner.waitFor(/leader/);
  await cluster.kill(1);

  expect(await stage.run('raftctl', ['get', 'x', `--peers=${address}`])).toMatchObject({
    code: 0,
    stdout: '1\n',
  });
});

real('a wrong call says what is wrong', async (stage) => {
  const [port, other] = await stage.freePorts(2);
  const peers = `--peers=localhost:${port}`;
  const refusal = async (program, ...args) => {
    const { code, stderr } = await stage.run(program, args);
    return `${code} ${stderr}`;
  };
  expect(await refusal('raftnode', '--id=2', peers)).toMatch(/^2 .*--id=2 is not in --peers/);
  expect(await refusal('raftctl', 'apply', 'GET x', peers)).toMatch(
    /^2 .*"GET x" is not a command/,
  );
  expect(await refusal('raftctl', 'status', peers)).toMatch(/^1 .*No server answers at localhost/);

  await stage.start('raftnode', ['--id=1', peers, '--data-dir=one']).waitFor(/leader/);
  expect(await refusal('raftnode', '--id=1', peers, '--data-dir=two')).toMatch(
    new RegExp(`^1 .*${port}.* in use`),
  );
  expect(
    await refusal('raftnode', '--id=1', `--peers=localhost:${other}`, '--data-dir=one'),
  ).toMatch(/^1 .*another process/i);
  expect(await refusal('raftctl', 'get', 'nothing', peers)).toMatch(/^1 .*no key "nothing"/);
});
