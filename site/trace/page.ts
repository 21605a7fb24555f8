import { readFileSync } from 'node:fs';
import type { Remark, TraceEvent } from '../../kit/sim/recorder.ts';
import { Html, html } from '../html.ts';
import { clip, type MessageRow, type Row, selectRows } from './rows.ts';

export interface FailedRun {
  readonly title: string;
  /** The message that the test failed with. */
  readonly failure: string;
  readonly seed: number;
  readonly events: readonly TraceEvent[];
}

const LONGEST_FAILURE = 10_000;
/** How many characters of a message show while it is folded. */
const PREVIEW = 160;

/** One page with no script and no other file: a column for each node, and time running down. */
export function tracePage({ title, failure, seed, events }: FailedRun): string {
  const { rows, leftOut } = selectRows(events);
  const nodes = nodesIn(rows);
  const style = new Html(readFileSync(new URL('trace.css', import.meta.url), 'utf8'));
  return html`<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,">
<title>${title} · seed ${seed}</title>
<style>${style}</style>
<header>
  <h1>${title} <small>seed ${seed}</small></h1>
  <pre class="failure">${clip(failure, LONGEST_FAILURE)}</pre>
  <p>
    <label><input type="checkbox" id="messages" checked> Messages</label>
    <label><input type="checkbox" id="logs" checked> Log lines</label>
    Time runs down; scroll up for the cause. Select a message to unfold it.
    ${leftOut.length > 0 && html`<strong>Left out: ${leftOut.join('; ')}.</strong>`}
  </p>
</header>
<main tabindex="0"><div class="lanes" style="--nodes:${Math.max(nodes.length, 1)}">
<div class="row heads"><time>ms</time>${nodes.map((node) => head(node, rows))}</div>
${rows.map((row) => rowOf(row, nodes))}
<div class="row"><p class="end">The run failed here.</p></div>
</div></main>
</html>
`.markup;
}

function nodesIn(rows: readonly Row[]): string[] {
  const names = rows.flatMap((row) =>
    'message' in row ? [row.message.node, row.message.to] : (row.node ?? []),
  );
  return [...new Set(names)].sort(new Intl.Collator('en', { numeric: true }).compare);
}

function head(node: string, rows: readonly Row[]): Html {
  const last = rows.findLast(
    (row): row is Remark => (row.kind === 'state' || row.kind === 'fault') && row.node === node,
  );
  return html`<div><b>${node}</b>${last && html`<small>at the end: ${last.text}</small>`}</div>`;
}

function rowOf(row: Row, nodes: readonly string[]): Html {
  // Grid lines count from 1, and the first column holds the time.
  const column = (node: string): number => nodes.indexOf(node) + 2;
  const cell = 'message' in row ? messageCell(row, column) : remarkCell(row, column);
  return html`<div class="row ${row.kind}"><time>${row.time.toFixed(1)}</time>${cell}</div>\n`;
}

function remarkCell({ node, text }: Remark, column: (node: string) => number): Html {
  return html`<p style="grid-column:${node === undefined ? '2/-1' : column(node)}">${text}</p>`;
}

function messageCell(row: MessageRow, column: (node: string) => number): Html {
  const { node, to, time, arrival } = row.message;
  const fold = (label: Html): Html => html`<summary><span>${label}</span>
<code>${row.content.slice(0, PREVIEW)}</code></summary><pre>${row.content}</pre>`;
  if (row.kind === 'late') {
    const label = html`gets <b>${row.name}</b> <i>sent by ${node} at ${time.toFixed(1)}</i>`;
    return html`<details style="grid-column:${column(to)}">${fold(label)}</details>`;
  }

  const first = Math.min(column(node), column(to));
  const span = Math.abs(column(node) - column(to)) + 1;
  const direction = column(to) < column(node) ? 'left' : 'right';
  const absence = row.lost ? 'never arrived' : 'not there yet';
  const fate = arrival === undefined ? absence : `arrived ${arrival.toFixed(1)}`;
  const label = html`${node} → ${to} <b>${row.name}</b> <i>${fate}</i>`;
  return html`<details class="${direction}${row.lost && ' lost'}"
style="grid-column:${first}/span ${span};--span:${span}">${fold(label)}</details>`;
}
