import { CHAPTERS, type Chapter, type Step } from '../../tools/course/chapters.ts';
import { readHints } from '../../tools/course/hints.ts';
import { anchorOf, readLesson, stepHeading } from '../../tools/course/lesson.ts';
import type { Standing } from '../../tools/course/progress.ts';
import { type Html, html } from '../html.ts';
import { renderMarkdown } from '../markdown.ts';
import { lessonFile, type Page } from './page.ts';
import { stepPanel } from './progress.ts';

const HINT_KINDS = ['a question', 'the approach', 'pseudocode'];

export function stepAnchor(step: Step): string {
  return anchorOf(stepHeading(step));
}

/** The lesson, with each step's standing under its heading and its hints at its end. */
export async function lessonPage(chapter: Chapter, { steps }: Standing): Promise<Page> {
  const additions = new Map<string, { start?: Html; end?: Html }>();
  for (const [at, step] of chapter.steps.entries()) {
    const start = steps[at] && stepPanel(chapter, step, steps[at]);
    additions.set(stepAnchor(step), { start, end: await foldHints(readHints(chapter, step)) });
  }
  const lesson = await renderMarkdown(readLesson(chapter), ({ anchor }) => additions.get(anchor));
  const body = html`${lesson.body}${neighbours(chapter)}`;
  return { title: chapter.title, headings: lesson.headings, body };
}

/** Stands in for `hints.md`, which shown as it is would give every hint away at once. */
export async function hintsPage(chapter: Chapter): Promise<Page> {
  const title = `Hints: ${chapter.title}`;
  const sections = chapter.steps.map(
    async (step) => html`<h2 id="${stepAnchor(step)}">${stepHeading(step)}</h2>
${await foldHints(readHints(chapter, step))}`,
  );
  const body = html`<h1>${title}</h1>
<p>Open one, then go back to <a href="README.md">the lesson</a> and try again.</p>
${await Promise.all(sections)}`;
  return { title, body };
}

/** Each hint holds the next, so that they open only in order. */
export async function foldHints(hints: readonly string[], at = 0): Promise<Html | undefined> {
  const hint = hints[at];
  if (hint === undefined) return undefined;
  const { body } = await renderMarkdown(hint);
  const kind = HINT_KINDS[at] && `: ${HINT_KINDS[at]}`;
  return html`<details class="hint"><summary>Hint ${at + 1}${kind}</summary>
${body}${await foldHints(hints, at + 1)}</details>\n`;
}

function neighbours(chapter: Chapter): Html {
  const at = CHAPTERS.indexOf(chapter);
  const link = (rel: string, words: string, other?: Chapter): Html | undefined =>
    other &&
    html`<a rel="${rel}" href="../../${lessonFile(other)}"><small>${words}</small>${other.title}</a>`;
  return html`<nav class="neighbours" aria-label="Neighbouring chapters">
${link('prev', 'Previous', CHAPTERS[at - 1])}${link('next', 'Next', CHAPTERS[at + 1])}</nav>`;
}
