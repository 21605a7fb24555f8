import type { Chapter } from '../../tools/course/chapters.ts';
import type { Standing } from '../../tools/course/progress.ts';
import type { Html } from '../html.ts';
import type { Heading } from '../markdown.ts';

/** What one page holds, without the navigation around it. */
export interface Page {
  readonly title: string;
  /** Its relative links are those of the workbook, as in a markdown file. */
  readonly body: Html;
  readonly headings?: readonly Heading[];
}

/** What every page may show of the whole course. */
export interface Course {
  /** Of each chapter that can be taken. */
  readonly standings: ReadonlyMap<Chapter, Standing>;
  readonly current: Chapter;
  readonly manual: readonly { file: string; title: string }[];
}

export function lessonFile({ id }: Chapter): string {
  return `chapters/${id}/README.md`;
}
