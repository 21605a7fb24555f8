import { type Chapter, OUTLINE } from '../../tools/course/chapters.ts';
import { type Html, html } from '../html.ts';
import { hrefBetween, sitePathOf } from '../links.ts';
import { stepAnchor } from './lesson.ts';
import { type Course, lessonFile, type Page } from './page.ts';
import { statusMark } from './progress.ts';

export const HOME = 'index.html';
export const STYLESHEET = 'site.css';

/** The whole document at `path` in the site. */
export function layout(path: string, page: Page, course: Course): string {
  const home = hrefBetween(path, HOME);
  return html`<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${page.title} · Consul Workbook</title>
<link rel="icon" href="data:,">
<link rel="stylesheet" href="${hrefBetween(path, STYLESHEET)}">
</head>
<body>
<header class="top"><a class="brand" href="${home}">Consul Workbook</a><a href="#site-menu">Contents</a></header>
<main>
${page.body}
<footer>Consul Workbook is not affiliated with HashiCorp.</footer>
</main>
<nav id="site-menu" aria-label="Contents">
<a class="brand" href="${home}">Consul Workbook</a>
${menu(path, page, course)}
</nav>
</body>
</html>
`.markup;
}

function menu(path: string, page: Page, { standings, manual }: Course): Html {
  const item = (file: string, label: Html | string, chapter?: Chapter): Html => {
    const href = hrefBetween(path, sitePathOf(file));
    if (sitePathOf(file) !== path) return html`<li><a href="${href}">${label}</a></li>\n`;
    const marks = new Map(
      chapter?.steps.map((step, at) => {
        const status = standings.get(chapter)?.steps[at]?.status ?? 'unstarted';
        return [stepAnchor(step), statusMark(status)];
      }),
    );
    return html`<li><a href="${href}" aria-current="page">${label}</a>${outline(page, marks)}</li>\n`;
  };
  const chapters = OUTLINE.map((chapter) => {
    const standing = standings.get(chapter);
    const label = html`<span class="number">${chapter.number}</span>${chapter.title}`;
    if (!standing) return html`<li class="planned">${label}<small>planned</small></li>\n`;
    const mark = standing.passed && statusMark('passed');
    return item(lessonFile(chapter), html`${label}${mark}`, chapter);
  });
  return html`<h2>Chapters</h2><ol>${chapters}</ol>
<h2>Manual</h2><ul>${manual.map(({ file, title }) => item(file, title))}</ul>`;
}

function outline({ headings = [] }: Page, marks: ReadonlyMap<string, Html>): Html {
  const items = headings
    .filter(({ level }) => level === 2)
    .map(({ anchor, text }) => html`<li><a href="#${anchor}">${text}${marks.get(anchor)}</a></li>`);
  return html`<ul class="outline">${items}</ul>`;
}
