import { createHighlighterCore } from 'shiki/core';
import { createOnigurumaEngine } from 'shiki/engine/oniguruma';
import { bundledLanguages } from 'shiki/langs';
import { Html, html } from './html.ts';

const THEMES = { light: 'github-light-default', dark: 'github-dark-default' };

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
  if (!isKnown(language)) return html`<pre tabindex="0"><code>${text}</code></pre>`;
  await highlighter.loadLanguage(bundledLanguages[language]);
  return new Html(
    highlighter.codeToHtml(text, { lang: language, themes: THEMES, defaultColor: false }),
  );
}

function isKnown(language: string): language is keyof typeof bundledLanguages {
  return Object.hasOwn(bundledLanguages, language);
}
