import { type Chapter, OUTLINE } from '../../tools/course/chapters.ts';
import { stepHeading } from '../../tools/course/lesson.ts';
import type { Standing } from '../../tools/course/progress.ts';
import { type Html, html } from '../html.ts';
import { stepAnchor } from './lesson.ts';
import { type Course, lessonFile, type Page } from './page.ts';
import { statusMark, tally } from './progress.ts';

export function homePage({ standings, current }: Course): Page {
  const body = html`<h1>Build Consul in TypeScript</h1>
<p class="lede">Learn distributed systems by writing one. Each chapter begins with a failure that
your code cannot yet handle, and ends with your code running as real processes.</p>
<p>You read a lesson and fill in a skeleton, one step at a time. The grader runs your code as a whole
cluster in a simulator that loses messages, cuts links and crashes nodes. When a rule breaks, it says
which, and replays the same run as often as you like.</p>
<h2 id="begin">How to begin</h2>
<ol>
<li>Run <code>npm start</code>. It grades the current chapter, and again whenever you save.</li>
<li>Read a step of the lesson, and edit the files that it names in <code>starter/</code>.</li>
<li>If you are stuck, unfold a hint at the end of the step, or run <code>npm run hint</code>.</li>
</ol>
<p><a class="button" href="${lessonFile(current)}">Read chapter ${current.number}: ${current.title}</a></p>
<h2 id="chapters">The chapters</h2>
<p>Start at any chapter that is ready. It runs on your own code for the chapters that you have passed,
and borrows the reference for the rest.</p>
<ol class="chapters">${OUTLINE.map((chapter) => entry(chapter, standings.get(chapter)))}</ol>`;
  return { title: 'Build Consul in TypeScript', body };
}

function entry(chapter: Chapter, standing: Standing | undefined): Html {
  const { title, summary } = chapter;
  if (!standing) {
    return html`<li class="planned"><h3>${title} <small>Planned</small></h3><p>${summary}</p></li>\n`;
  }
  const lesson = lessonFile(chapter);
  const steps = chapter.steps.map((step, at) => {
    const mark = statusMark(standing.steps[at]?.status ?? 'unstarted');
    const href = `${lesson}#${stepAnchor(step)}`;
    return html`<li><a href="${href}" title="${stepHeading(step)}">${mark} ${step.title}</a></li>`;
  });
  return html`<li><h3><a href="${lesson}">${title}</a> <small>${tally(standing)}</small></h3>
<p>${summary}</p><ol class="steps">${steps}</ol></li>\n`;
}
