import type { Chapter } from '../course/chapters.ts';
import { WrongCall } from '../course/errors.ts';
import type { GradeOptions } from './grade.ts';

/** Part `number` of `count`, counting from 1. */
export interface Shard {
  readonly number: number;
  readonly count: number;
}

export interface Assignment {
  readonly chapter: Chapter;
  readonly options: GradeOptions;
}

/** A shard's share: of the seeds if a range was asked for, else of the chapters, else of the steps. */
export function shareOf(work: readonly Assignment[], { number, count }: Shard): Assignment[] {
  const isMine = (_: unknown, at: number): boolean => at % count === number - 1;
  const share = work.flatMap(({ chapter, options }, at): Assignment[] => {
    const { seeds, steps = chapter.steps } = options;
    if (seeds && seeds.last > seeds.first) {
      const first = seeds.first + number - 1;
      if (first > seeds.last) return [];
      const last = seeds.last - ((seeds.last - first) % count);
      return [{ chapter, options: { ...options, seeds: { first, last, stride: count } } }];
    }
    if (work.length > 1) return isMine(chapter, at) ? [{ chapter, options }] : [];
    const mine = steps.filter(isMine);
    return mine.length > 0 ? [{ chapter, options: { ...options, steps: mine } }] : [];
  });
  if (share.length > 0) return share;
  throw new WrongCall(`Shard ${number}/${count} has nothing to run. Use fewer shards.`);
}
