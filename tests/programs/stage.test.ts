import { copyFileSync, existsSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { NotWrittenYet } from '#kit/todo';
import { Unmet } from '../../graders/harness/check.ts';
import { Stage } from '../../graders/harness/real/stage.ts';
import { bundle } from '../../tools/programs/bundle.ts';
import { onStage, PROBE } from '../support/probe.ts';
import { failureOf, temporaryFolder } from '../support/worlds.ts';

async function serve(stage: Stage, wanted?: number) {
  const port = wanted ?? (await stage.freePorts(1))[0];
  const server = stage.start('probe', ['serve', `--port=${port}`]);
  const pid = Number((await server.waitFor(/pid (\d+) is listening/))[1]);
  return { server, pid, port, url: `localhost:${port}` };
}

test('the transcript reads like a shell session, without the quiet parts', () =>
  onStage(async (stage) => {
    stage.say('Begin.');
    const { server, port, url } = await serve(stage);
    const hidden = stage.quietly(async () => {
      await stage.curl('PUT', `${url}/echo`, 'hidden');
      stage.say('hidden');
    });
    const answer = await stage.curl('PUT', `${url}/echo`, "it's $HOME");
    await hidden;
    await stage.until('an answer', () => stage.curl('PUT', `${url}/echo`, 'polled'));
    await stage.run('probe', ['name']);
    await server.kill();

    expect(answer).toMatchObject({ status: 200, json: { body: "it's $HOME" } });
    expect(stage.transcript.split('\n')).toEqual([
      '# Begin.',
      `$ probe serve --port=${port} &`,
      `$ curl -X PUT ${url}/echo -d 'it'\\''s $HOME'`,
      `{"body":"it's $HOME"}`,
      '$ probe name',
      'Declined',
      '$ kill -9 %1',
      '',
    ]);
  }));

test('a killed program restarts on its port, and until rides out the refusals', () =>
  onStage(async (stage) => {
    const { server, port, url } = await serve(stage);
    await stage.curl('PUT', `${url}/echo`, 'first');
    await server.kill();
    expect((await failureOf(stage.curl('GET', url))).message).toContain('ECONNREFUSED');

    stage.start('probe', ['serve', `--port=${port}`]);
    const { json } = await stage.until('a restart', () =>
      stage.curl('PUT', `${url}/echo`, 'second'),
    );
    expect(json).toEqual({ body: 'second' });
  }));

test('stages never share a port, and take none that the system hands out', () =>
  onStage((first) =>
    onStage(async (second) => {
      // So many that chance alone would give some to both.
      const ports = [...(await first.freePorts(250)), ...(await second.freePorts(250))];
      expect(new Set(ports).size).toBe(500);
      expect(Math.max(...ports)).toBeLessThan(32_768);
    }),
  ));

test('a program that dies fails the stage at once, with its last output', async () => {
  const error = await failureOf(
    onStage(async (stage) => {
      stage.start('probe', ['declined']);
      await new Promise(() => {});
    }),
  );
  expect(error).toBeInstanceOf(Unmet);
  expect(error.message).toMatch(/`probe declined` should have kept.*code 1.*Not today/s);
});

test('a death is reported in place of the request that it broke', async () => {
  const dying = onStage(async (stage) => {
    await stage.curl('GET', `${(await serve(stage)).url}/die`);
  });
  await expect(dying).rejects.toThrow(/code 7.*Last words/s);
});

test.each<[string, (stage: Stage) => Promise<unknown>]>([
  ['later', (stage) => stage.run('probe', ['todo'])],
  ['later', (stage) => stage.start('probe', ['todo']).waitFor(/never/)],
  ['route', async (stage) => stage.curl('GET', `${(await serve(stage)).url}/todo`)],
])('todo(%j) in a program surfaces as NotWrittenYet', async (step, act) => {
  const error = await failureOf(onStage(async (stage) => void (await act(stage))));
  expect(error).toBeInstanceOf(NotWrittenYet);
  expect(error).toMatchObject({ step });
});

test('a wait that runs out says what it was for, and why the last try failed', () =>
  onStage(async (stage) => {
    const probe = () => Promise.reject(new Unmet('No votes.'));
    const error = await failureOf(stage.until('a leader', probe));
    expect(error).toEqual(new Unmet('Waited 2 s for a leader.\n\nThe last try: No votes.'));
    expect(await stage.until('zero', () => 0)).toBe(0);
  }, 2000));

test('a failed script leaves no process or folder, and can start nothing more', async () => {
  let left!: { stage: Stage; pid: number };
  const failing = onStage(async (stage) => {
    const { server, pid } = await serve(stage);
    left = { stage, pid };
    await server.kill('SIGSTOP');
    throw new Error('The script failed.');
  });
  await expect(failing).rejects.toThrow('The script failed.');
  expect(() => process.kill(left.pid, 0)).toThrow('ESRCH');
  expect(existsSync(left.stage.folder)).toBe(false);
  expect(() => left.stage.start('probe')).toThrow('has ended');
});

test('a program bundles from a folder outside the workbook', async () => {
  const folder = temporaryFolder();
  const entry = join(folder, 'probe.ts');
  copyFileSync(PROBE, entry);
  const sources = new Map([['01-elsewhere', folder]]);
  await Stage.play({ bundle: (name) => bundle(name, entry, sources) }, async (stage) => {
    expect(await stage.run('probe', ['name'])).toMatchObject({ code: 0, stdout: 'Declined\n' });
  });
});
