import type { Position } from '../../graders/harness/journal.ts';
import { type Chapter, graderFile } from '../course/chapters.ts';

const CLEAR_LINE = '\r\x1b[K';
const REDRAW_INTERVAL = 100;

/** One line in a terminal that shows how far a run has got. Anywhere else it shows nothing. */
export class StatusLine {
  private drawnAt = Number.NEGATIVE_INFINITY;

  constructor(private readonly stream: NodeJS.WriteStream) {}

  show(chapter: Chapter, { file, test, seed }: Position): void {
    const now = performance.now();
    // Seeds can go by faster than anyone reads, but a test that hangs must be the one on show.
    if (!this.stream.isTTY || ((seed ?? 0) > 3 && now - this.drawnAt < REDRAW_INTERVAL)) return;
    this.drawnAt = now;
    const step = chapter.steps.find((other) => graderFile(chapter, other) === file);
    const parts = [
      `Grading chapter ${chapter.number}, step ${step?.number}`,
      seed !== undefined && `seed ${seed}`,
      test,
    ];
    const width = (this.stream.columns || 80) - 1;
    this.stream.write(CLEAR_LINE + parts.filter(Boolean).join(' · ').slice(0, width));
  }

  clear(): void {
    if (this.stream.isTTY) this.stream.write(CLEAR_LINE);
  }
}
