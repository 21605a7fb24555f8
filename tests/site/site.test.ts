import { once } from 'node:events';
import { get } from 'node:http';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { type SiteServer, serveSite } from '../../site/serve.ts';
import { type Scratch, scratchWorkbook } from '../support/scratch.ts';

const TOY = {
  'chapters/01-toy/chapter.json': JSON.stringify({
    title: 'Toys & <games>',
    summary: 'Add.',
    needs: [],
    programs: [],
    steps: [{ id: 'add', title: 'Adding' }],
  }),
  'chapters/02-tools/chapter.json': JSON.stringify({
    title: 'Tools',
    summary: 'Later.',
    needs: [],
    programs: [],
    steps: [],
  }),
  'chapters/01-toy/README.md': [
    '# Toys',
    '![A sum](<a sum.svg>)',
    '[Manual](../../docs/writing-a-chapter.md#imports) [Hints](hints.md) [Folder](../../kit/)',
    '## Step 1: Adding',
    'Edit [index.ts](../../starter/01-toy/index.ts).',
    '```ts from=solutions/01-toy/index.ts\nexport const one = 1;\n```',
    '## Afterwards',
    '```console demo\n# Wait until done.\n$ add <1>\n```',
  ].join('\r\n\r\n'),
  'chapters/01-toy/a sum.svg': '<svg/>',
  'chapters/01-toy/hints.md':
    '## Step 1: Adding\n### Hint 1\nWhy?\n### Hint 2\nSo.\n### Hint 3\nThus.\n',
  'solutions/01-toy/index.ts': [
    'export function add(a: number, b: number): number {',
    '  // #region add: Add them.',
    '  return a + b;',
    '  // #endregion',
    '}\n',
  ].join('\n'),
  'record.ts': `
    import { CHAPTERS } from './tools/course/chapters.ts';
    import { fingerprint } from './tools/course/code.ts';
    import { recordResults } from './tools/course/progress.ts';
    const trace = '.workbook/traces/a.html';
    const failure = { kind: 'check', message: '<b>no</b>', replay: 'replay <it>', trace };
    recordResults(CHAPTERS[0], fingerprint('01-toy'), [{ id: 'add', status: 'failed', failure }]);`,
};

describe('npm run site', () => {
  let scratch: Scratch;
  const built = (path: string) => scratch.read(`site/dist/${path}`);
  const lesson = () => built('chapters/01-toy/index.html');

  beforeAll(async () => {
    scratch = await scratchWorkbook({ chapters: [], files: TOY });
    scratch.write('site/dist/old.html', '');
    expect(await scratch.run('site')).toMatchObject({ code: 0, stderr: '' });
  });
  afterAll(() => scratch.remove());

  test('the home page links to ready chapters and marks planned ones', () => {
    expect(built('index.html')).toContain('"chapters/01-toy/index.html">Toys &#38; &#60;games');
    expect(built('index.html')).toContain('Tools <small>Planned');
    expect(scratch.exists('site/dist/old.html')).toBe(false);
  });

  test('links between files become links between pages', () => {
    expect(lesson()).toContain('href="../../docs/writing-a-chapter.html#imports"');
    expect(lesson()).toContain('href="../../starter/01-toy/index.ts.html"');
    expect(lesson()).toContain('src="a%20sum.svg"');
    expect(lesson()).toContain('<a>Folder</a>');
    expect(built('chapters/01-toy/a sum.svg')).toBe('<svg/>');
    expect(built('starter/01-toy/index.ts.html')).toContain('Add them.');
  });

  test('code is coloured for light and dark', () => {
    expect(lesson()).toMatch(/--shiki-light:#\w+;--shiki-dark:#\w+">export</);
  });

  test('a demo tells narration from commands', () => {
    expect(lesson()).toContain('"narration"># Wait until done.');
    expect(lesson()).toContain('"typed">$ add &#60;1&#62;');
  });

  test('hints are folded one inside the other, at the end of their step', () => {
    const nested = /<details.*Why\?.*<details.*So\..*<details.*Thus\.<\/p>(\s*<\/details>){3}/s;
    expect(built('chapters/01-toy/hints.html')).toMatch(nested);
    expect(lesson().split('<h2 id="afterwards"')[0]).toMatch(nested);
  });

  test('--serve shows fresh progress on each reload, with the failure as text', async () => {
    const server = scratch.spawn(process.execPath, ['tools/run.js', 'site', '--serve'], {});
    const closed = once(server, 'close');
    try {
      const [printed] = await Promise.race([once(server.stdout ?? server, 'data'), closed]);
      const url = /http:\S+/.exec(String(printed))?.[0];
      const load = async (path: string) => (await fetch(`${url}${path}`)).text();
      expect(await load('chapters/01-toy/')).toContain('Not started');

      scratch.write('.workbook/traces/a.html', 'A trace.');
      const recording = await scratch.exec(process.execPath, ['--import', 'tsx', 'record.ts']);
      expect(recording).toMatchObject({ code: 0 });
      const failed = await load('chapters/01-toy/');
      expect(failed).toContain('&#60;b&#62;no');
      expect(failed).toContain('replay &#60;it&#62;');
      expect(failed).toContain('href="../../traces/a.html"');
      expect(await load('traces/a.html')).toBe('A trace.');

      scratch.edit('starter/01-toy/index.ts', "todo('add')", 'a - b');
      expect(await load('chapters/01-toy/')).toContain('Changed since it was graded');
    } finally {
      server.kill();
      await closed;
    }
  });
});

describe('the server', () => {
  let server: SiteServer;
  beforeAll(async () => {
    server = await serveSite(0);
  });
  afterAll(() => server.close());

  /** Unlike fetch, sends the path and the host just as they are given. */
  async function statusOf(path: string, headers = {}) {
    const [response] = await once(get(server.url, { path, headers }), 'response');
    return response.resume().statusCode;
  }

  test('it serves the site on loopback', async () => {
    expect(server.url).toMatch(/^http:\/\/127\.0\.0\.1:\d+\/$/);
    expect(await statusOf('/?from=here')).toBe(200);
    expect((await fetch(`${server.url}site.css`)).headers.get('content-type')).toMatch('text/css');
  });

  test.each(['/package.json', '/../../package.json', '/..%2f..%2fpackage.json', '/%'])(
    'it has nothing at %s',
    async (path) => expect(await statusOf(path)).toBe(404),
  );

  test('it refuses a request made under another name', async () => {
    expect(await statusOf('/', { host: 'elsewhere.test' })).toBe(403);
  });

  test('it takes a free port when its own is in use', async () => {
    const second = await serveSite(Number(new URL(server.url).port));
    const { status } = await fetch(second.url).finally(() => second.close());
    expect(status).toBe(200);
    expect(second.url).not.toBe(server.url);
  });
});
