import { posix } from 'node:path';
import { highlight } from '../highlight.ts';
import { html } from '../html.ts';
import { renderMarkdown } from '../markdown.ts';
import type { Page } from './page.ts';

/** A page of the manual, or a source file that another page links to. */
export async function filePage(file: string, text: string): Promise<Page> {
  if (file.endsWith('.md')) {
    const { headings, body } = await renderMarkdown(text);
    return { title: headings[0]?.text ?? file, headings, body };
  }
  const code = await highlight(text, posix.extname(file).slice(1));
  const body = html`<h1 class="path">${file}</h1><figure class="code">${code}</figure>`;
  return { title: file, body };
}
