import { findChapter, findStep } from '../course/chapters.ts';
import type { ChapterResult, StepResult } from '../course/results.ts';
import { plain } from './report.ts';

/** JUnit XML, with a suite for each chapter and a case for each step. */
export function formatJunit(results: readonly ChapterResult[]): string {
  return [
    '<?xml version="1.0" encoding="UTF-8"?>',
    `<testsuites name="consul-workbook" ${counts(results.flatMap(({ steps }) => steps))}>`,
    ...results.flatMap(({ chapter, steps }) => [
      `  <testsuite name="${xml(chapter)}" ${counts(steps)}>`,
      ...steps.map((step) => `    ${testCase(chapter, step)}`),
      '  </testsuite>',
    ]),
    '</testsuites>',
    '',
  ].join('\n');
}

function counts(steps: readonly StepResult[]): string {
  const failures = steps.filter(({ failure }) => failure).length;
  const skipped = steps.filter((step) => step.skipped).length;
  return `tests="${steps.length}" failures="${failures}" errors="0" skipped="${skipped}"`;
}

function testCase(chapter: string, { id, status, failure, skipped }: StepResult): string {
  const { number, title } = findStep(findChapter(chapter), id);
  const start = `<testcase classname="${xml(chapter)}" name="${number} ${xml(title)}"`;
  if (skipped) return `${start}><skipped message="An earlier step did not pass."/></testcase>`;
  if (!failure) return `${start}/>`;

  const { message, test, location, replay, logs = [] } = failure;
  const detail = [message, test, location, replay, ...logs].filter(Boolean).join('\n');
  const summary = xml(message.split('\n')[0] ?? '');
  return `${start}><failure type="${status}" message="${summary}">${xml(detail)}</failure></testcase>`;
}

/** XML has no way at all to write most control characters, or the last two of a plane. */
function xml(text: string): string {
  return plain(text)
    .replace(/[\ufffe\uffff]/g, '')
    .replace(/[&<>"]/g, (sign) => `&#${sign.charCodeAt(0)};`);
}
