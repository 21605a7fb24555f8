import type { Chapter, Step } from '../course/chapters.ts';
import { differingPaths, type Files } from '../starter/files.ts';
import { stageOf } from '../starter/stage.ts';

export interface Commit {
  readonly message: string;
  /** A change without text deletes the file. */
  readonly changes: readonly { readonly path: string; readonly text?: string }[];
}

type ChapterFile = Pick<Chapter, 'title'> & { steps: Omit<Step, 'number'>[] };

/**
 * The commits that fill in starter/, one a step. They come from the committed course, not from the
 * work tree, so that each agrees with the graders beside it.
 */
export function planCommits(course: Files): Commit[] {
  const chapters = [...course].flatMap(([path, text]) => {
    const id = /^chapters\/([^/]+)\/chapter\.json$/.exec(path)?.[1];
    if (!id) return [];
    const file = JSON.parse(text) as ChapterFile;
    const steps = file.steps.map((step, at) => ({ ...step, number: at + 1 }));
    const stage = (k: number): Files => stageOf({ id, steps }, below(course, `solutions/${id}`), k);
    return steps.length > 0 ? [{ id, steps, stage }] : [];
  });

  const restoring: Commit = {
    message: 'Restore the skeletons',
    changes: chapters.flatMap(({ id, stage }) =>
      changes(id, below(course, `starter/${id}`), stage(0)),
    ),
  };
  const filling = chapters.flatMap(({ id, steps, stage }) =>
    steps.map(({ number, title }) => ({
      message: `Solve chapter ${Number.parseInt(id, 10)}, step ${number}: ${title}`,
      changes: changes(id, stage(number - 1), stage(number)),
    })),
  );
  return [restoring, ...filling].filter((commit) => commit.changes.length > 0);
}

function below(files: Files, folder: string): Files {
  const inside = [...files].filter(([path]) => path.startsWith(`${folder}/`));
  return new Map(inside.map(([path, text]) => [path.slice(folder.length + 1), text]));
}

function changes(chapterId: string, before: Files, after: Files): Commit['changes'] {
  return differingPaths(before, after).map((path) => ({
    path: `starter/${chapterId}/${path}`,
    text: after.get(path),
  }));
}
