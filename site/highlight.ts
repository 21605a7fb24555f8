import { createHighlighterCore } from 'shiki/core';
import { createOnigurumaEngine } from 'shiki/engine/oniguruma';
import { bundledLanguages } from 'shiki/langs';
import { Html, html } from './html.ts';

const THEMES = { light: 'github-light-default', dark: 'github-dark-default' };
/** With a time limit, a busy machine would leave some lines half coloured. */
const NO_LIMIT = 0;

const highlighter = await createHighlighterCore({
  engine: createOnigurumaEngine(import('shiki/wasm')),
  themes: [
    import('shiki/themes/github-light-default.mjs'),
    import('shiki/themes/github-dark-default.mjs'),
  ],
});

/** Colours code for both light and dark. A grammar is loaded when it is first needed. */
export async function highlight(code: string, language: string): Promise<Html> {
  const text = code.replaceAll('\r\n', '\n').trimEnd();
  if (language === 'console') return transcript(text);
  if (!isKnown(language)) return html`<pre tabindex="0"><code>${text}</code></pre>`;
  await highlighter.loadLanguage(bundledLanguages[language]);
  return new Html(
    highlighter.codeToHtml(text, {
      lang: language,
      themes: THEMES,
      defaultColor: false,
      tokenizeTimeLimit: NO_LIMIT,
    }),
  );
}

/** In a demo `#` starts narration, which the shell grammar would take for a root prompt. */
function transcript(text: string): Html {
  const lines = text.split(/(?<=\n)/).map((line) => {
    if (line.startsWith('# ')) return html`<span class="narration">${line}</span>`;
    return line.startsWith('$ ') ? html`<span class="typed">${line}</span>` : line;
  });
  return html`<pre tabindex="0"><code>${lines}</code></pre>`;
}

function isKnown(language: string): language is keyof typeof bundledLanguages {
  return Object.hasOwn(bundledLanguages, language);
}
