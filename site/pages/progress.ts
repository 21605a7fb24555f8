import type { Chapter, Step } from '../../tools/course/chapters.ts';
import type { Standing, StepStanding } from '../../tools/course/progress.ts';
import type { Failure } from '../../tools/course/results.ts';
import { type Html, html } from '../html.ts';

const STATUSES: Record<StepStanding['status'], { sign: string; words: string }> = {
  passed: { sign: '✓', words: 'Passed' },
  failed: { sign: '✗', words: 'Failed' },
  todo: { sign: '○', words: 'Not written yet' },
  stale: { sign: '↻', words: 'Changed since it was graded' },
  unstarted: { sign: '○', words: 'Not started' },
};

export function statusMark(status: StepStanding['status']): Html {
  const { sign, words } = STATUSES[status];
  return html`<span class="mark ${status}" role="img" aria-label="${words}" title="${words}">${sign}</span>`;
}

export function tally({ steps }: Standing): string {
  return `${steps.filter(({ status }) => status === 'passed').length} of ${steps.length} steps`;
}

/** How a step stands, and the command that grades it. Its links are relative to the lesson. */
export function stepPanel(chapter: Chapter, step: Step, { status, failure }: StepStanding): Html {
  const { sign, words } = STATUSES[status];
  const failed = status === 'failed' ? failure : undefined;
  const command =
    failed?.replay ?? `npm run grade chapter-${chapter.number} -- --step ${step.number}`;
  return html`<div class="standing ${status}">
<p class="verdict"><strong><span aria-hidden="true">${sign}</span> ${words}</strong> <code>${command}</code></p>
${failed && failureDetails(failed)}</div>\n`;
}

function failureDetails({ test, message, location, trace }: Failure): Html {
  return html`${test && html`<p>${test}</p>`}<pre tabindex="0">${message}</pre>
${location && html`<p>At <code>${location}</code></p>`}
${trace && html`<p><a href="../../${encodeURI(trace)}">The trace of this run</a></p>`}`;
}
