import { CHAPTERS, type Chapter, prerequisites } from './chapters.ts';
import { referenceFolder, starterFolder } from './code.ts';
import { standing } from './progress.ts';
import type { Sources } from './redirect.ts';

export { redirect, type Sources } from './redirect.ts';

/** The learner's code for the chapters that `isOwn` accepts, and the reference for the rest. */
export function sourcesWhere(isOwn: (chapter: Chapter) => boolean): Sources {
  return new Map(
    CHAPTERS.map((chapter) => [
      chapter.id,
      isOwn(chapter) ? starterFolder(chapter.id) : referenceFolder(chapter.id),
    ]),
  );
}

export function referenceSources(): Sources {
  return sourcesWhere(() => false);
}

/** The learner's code for the chapter at hand, and for each that is on record as passed. */
export function recordedSources(atHand?: Chapter): Sources {
  return sourcesWhere((chapter) => chapter.id === atHand?.id || standing(chapter).passed);
}

export function isReference(sources: Sources, chapterId: string): boolean {
  return sources.get(chapterId) === referenceFolder(chapterId);
}

/** The ids of the chapters that this one needs and takes from the reference. */
export function borrowed(chapter: Chapter, sources: Sources): string[] {
  return prerequisites(chapter)
    .map(({ id }) => id)
    .filter((id) => isReference(sources, id));
}
