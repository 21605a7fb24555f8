import type { Step } from '../../../tools/course/chapters.ts';
import { hintsIn } from '../../../tools/course/hints.ts';
import { sectionsOf, stepHeading, stepSection } from '../../../tools/course/lesson.ts';
import type { Read } from './files.ts';
import { fencesIn, imagesIn, proseOf, wordCount } from './markdown.ts';

/** A lesson has about 400 words a step; this is the least that counts as "about". */
const WORDS_A_STEP = 360;
const LEAST_WORDS = 2000;

/** Each rule is a complaint, and whether the text escapes it. */
function complaints(rules: Record<string, boolean>): string[] {
  return Object.keys(rules).filter((complaint) => !rules[complaint]);
}

export function lessonProblems(lesson: string, steps: readonly Step[]): string[] {
  const words = wordCount(lesson);
  const least = Math.max(LEAST_WORDS, WORDS_A_STEP * steps.length);
  const headings = sectionsOf(lesson, 2).map(({ heading }) => heading);
  const hasSection = (pattern: RegExp) => headings.some((heading) => pattern.test(heading));
  const whole = complaints({
    'needs one title': sectionsOf(lesson, 1).length === 1,
    [`has ${words} words, and needs ${least}`]: words >= least,
    'states no invariants': /invariant/i.test(lesson),
    'has no section on Consul': hasSection(/Consul/),
    'has no section of further reading': hasSection(/reading/i),
    'folds no answer': /<details>\s*<summary>/.test(lesson),
  });
  const each = steps.flatMap((step) => {
    const section = stepSection(lesson, step) ?? '';
    return complaints({
      [`step ${step.number} names no file to edit`]: /\w\.ts\b/.test(proseOf(section)),
      [`step ${step.number} has no "predict first" question`]: /predict first.*\?/is.test(
        proseOf(section),
      ),
    });
  });
  return [...headingProblems(lesson, steps), ...whole, ...each];
}

export function hintProblems(markdown: string, steps: readonly Step[]): string[] {
  const each = steps.flatMap((step) => {
    const headings = sectionsOf(stepSection(markdown, step) ?? '', 3).map(({ heading }) => heading);
    const [question = '', approach = '', pseudocode = ''] = hintsIn(markdown, step);
    return complaints({
      'needs the headings Hint 1 to Hint 3': headings.join() === 'Hint 1,Hint 2,Hint 3',
      'asks no question in hint 1': question.includes('?'),
      'says nothing in hint 2': approach !== '',
      'has no block of pseudocode in hint 3': fencesIn(pseudocode).length > 0,
    }).map((complaint) => `step ${step.number} ${complaint}`);
  });
  return [...headingProblems(markdown, steps), ...each];
}

function headingProblems(markdown: string, steps: readonly Step[]): string[] {
  const wanted = steps.map(stepHeading).join('; ');
  const found = sectionsOf(markdown, 2)
    .map(({ heading }) => heading)
    .filter((heading) => /^Step \d/.test(heading))
    .join('; ');
  return found === wanted ? [] : [`has the step headings "${found}", and needs "${wanted}"`];
}

export function diagramProblems(file: string, lesson: string, read: Read): string[] {
  const diagrams = [...new Set(imagesIn(file, lesson))].filter((path) => path.endsWith('.svg'));
  const each = diagrams.flatMap((path) => {
    const svg = read(path);
    if (svg === undefined) return `${path} does not exist`;
    return complaints({
      [`${path} has no <title>`]: /<title\b[^>]*>\s*[^<\s]/.test(svg),
      [`${path} has no viewBox`]: /<svg\b[^>]*\sviewBox=/.test(svg),
      [`${path} has no xmlns, so browsers will not show it`]: /<svg\b[^>]*\sxmlns=/.test(svg),
      [`${path} has no colours for dark`]: svg.includes('prefers-color-scheme'),
    });
  });
  return diagrams.length >= 2 ? each : ['shows fewer than two SVG diagrams', ...each];
}
