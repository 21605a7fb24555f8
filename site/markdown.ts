import markdownIt, { type Token } from 'markdown-it';
import { anchorOf } from '../tools/course/lesson.ts';
import { highlight } from './highlight.ts';
import { Html, html } from './html.ts';

// Curly quotes only: the other replacements would turn the `--` of a flag into a dash.
const parser = markdownIt({ html: true, typographer: true }).disable('replacements');
// A wide table scrolls by itself, so that the page never has to.
parser.renderer.rules.table_open = () => '<div class="table" tabindex="0"><table>\n';
parser.renderer.rules.table_close = () => '</table></div>\n';

export interface Heading {
  readonly level: number;
  readonly text: string;
  readonly anchor: string;
}

/** Markup to add to a section: right under its heading, and at its end. */
export type Additions = (heading: Heading) => { start?: Html; end?: Html } | undefined;

export interface Rendered {
  readonly headings: readonly Heading[];
  readonly body: Html;
}

/** Renders the course's own markdown, whose HTML is trusted. `additions` sees each `##` heading. */
export async function renderMarkdown(markdown: string, additions?: Additions): Promise<Rendered> {
  const tokens = parser.parse(markdown, {});
  const headings = nameHeadings(tokens);
  for (const token of tokens.filter(({ type }) => type === 'fence')) {
    Object.assign(token, { type: 'html_block', content: (await codeBlock(token)).markup });
  }

  const starts = [...headings].filter(([, { level }]) => level <= 2);
  const render = (from: number, to?: number): Html =>
    new Html(parser.renderer.render(tokens.slice(from, to), parser.options, {}));
  const sections = starts.map(([at, heading], number) => {
    const { start, end } = (heading.level === 2 && additions?.(heading)) || {};
    // A heading is three tokens: its opening, its text and its close.
    return [render(at, at + 3), start, render(at + 3, starts[number + 1]?.[0]), end];
  });
  return { headings: [...headings.values()], body: html`${render(0, starts[0]?.[0])}${sections}` };
}

/** Gives each heading an id, and returns the headings by the position of their first token. */
function nameHeadings(tokens: readonly Token[]): Map<number, Heading> {
  const headings = new Map<number, Heading>();
  const uses = new Map<string, number>();
  tokens.forEach((token, at) => {
    if (token.type !== 'heading_open') return;
    const text = (tokens[at + 1]?.children ?? []).map(({ content }) => content).join('');
    const plain = anchorOf(text);
    const earlier = uses.get(plain) ?? 0;
    const anchor = earlier === 0 ? plain : `${plain}-${earlier}`;
    uses.set(plain, earlier + 1);
    token.attrSet('id', anchor);
    headings.set(at, { level: Number(token.tag.slice(1)), text, anchor });
  });
  return headings;
}

async function codeBlock({ info, content }: Token): Promise<Html> {
  const [language = '', ...words] = info.trim().split(/\s+/);
  const source = words.find((word) => word.startsWith('from='))?.slice('from='.length);
  // A lesson quotes only given code, so the reader's own copy has the same lines.
  const own = source?.replace(/^solutions\//, 'starter/');
  const caption = own && html`<figcaption>${own}</figcaption>`;
  return html`<figure class="code">${caption}${await highlight(content, language)}</figure>\n`;
}
