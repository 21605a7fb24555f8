import { expect, test } from 'vitest';
import { Simulation, type TraceEvent } from '#kit/sim';
import { encodeFrame, type Frame } from '../../kit/rpc/frames.ts';
import { tracePage } from '../../site/trace/page.ts';

const pageOf = (events: TraceEvent[]) =>
  tracePage({ title: 'Elections', failure: 'Two leaders.', seed: 17, events });
const textOf = (page: string) =>
  page
    .replace(/<style>.*<\/style>|<[^>]*>/gs, ' ')
    .replaceAll('&#34;', '"')
    .replace(/\s+/g, ' ');
const message = (time: number, node: string, to: string, frame: Frame, arrival?: number) =>
  ({ kind: 'message', time, node, to, bytes: encodeFrame(frame), arrival }) as const;
const vote: Frame = { type: 'call', id: 1, method: 'vote', body: { term: 3 } };

test('a trace shows the failure, then each message with its route, fate and content', () => {
  const text = textOf(
    pageOf([
      { kind: 'state', time: 1, node: 'n10', text: 'candidate' },
      message(1, 'n10', 'n2', vote, 3),
      message(3, 'n2', 'n10', { type: 'reply', id: 1, body: { granted: true } }),
      message(100, 'n10', 'n2', { ...vote, id: 2 }),
    ]),
  );
  expect(text).toMatch(/seed 17 Two leaders\..* ms n2 n10 at the end: candidate/);
  expect(text).toContain('n10 → n2 vote #1 arrived 3.0 {"term":3}');
  expect(text).toContain('n2 → n10 reply to vote #1 never arrived {"granted":true}');
  expect(text).toContain('vote #2 not there yet');
  expect(text).not.toContain('Left out');
});

test('a delayed message appears again where it arrives, ahead of its effects', () => {
  const page = pageOf([
    message(1, 'n1', 'n2', vote, 500),
    { kind: 'note', time: 200, node: undefined, text: 'meanwhile' },
    { kind: 'log', time: 500, node: 'n2', text: 'voting' },
  ]);
  expect(textOf(page)).toMatch(/meanwhile 500.0 gets vote #1 sent by n1 at 1.0 .* 500.0 voting/);
});

test('markup in any text stays text', () => {
  const text = '"><marquee>';
  const events: TraceEvent[] = [
    { kind: 'state', time: 0, node: text, text },
    message(1, text, 'n2', { type: 'call', id: 1, method: text, body: text }, 99),
  ];
  const page = tracePage({ title: text, failure: text, seed: 1, events });
  expect(page).not.toContain('<marquee');
  expect(page).toContain('&#60;marquee');
});

test('a long run keeps its end and its early faults, and says what it left out', () => {
  const big = message(0, 'n1', 'n2', { ...vote, body: 'x'.repeat(5000) });
  const page = pageOf([
    { kind: 'fault', time: 0, node: 'n1', text: 'crashes' },
    ...Array.from({ length: 100_000 }, (_, time) => ({ ...big, time, arrival: time + 1 })),
  ]);
  expect(page.length).toBeLessThan(4_000_000);
  expect(page).toContain('Left out: 98,000 messages up to 98000.0 ms.');
  expect(page).toContain('crashes</p>');
  expect(page).toContain('arrived 100000.0');
  expect(page).toContain('more characters');
});

test('a run with no events still shows its failure', () => {
  expect(pageOf([])).toContain('Two leaders.');
});

test('a message of another protocol is shown by its summary', async () => {
  const sim = new Simulation(1);
  sim.trace.summarize = (bytes) => `<${bytes.length} of them>`;
  await sim.run(async () => {
    const socket = await sim
      .host('a')
      .start()
      .network.bind('a:1', () => {});
    socket.send('a:1', new Uint8Array(3));
    await sim.sleep(10);
  });
  const page = tracePage({ title: 't', failure: 'f', seed: 1, events: sim.trace.latest(10) });
  expect(page).toContain('&#60;3 of them&#62;');
  expect(page).toContain('3 bytes by UDP');
});
