import type { Place } from './journal.ts';
import { runSources } from './run.ts';

/** The places in chapter code that a stack or a compiler's message names, in its order. */
export function placesIn(text: string): Place[] {
  const folders = [...runSources()].map(([chapter, folder]) => ({
    chapter,
    prefix: `${folder.replaceAll('\\', '/')}/`,
  }));
  // A path may hold spaces and brackets, so look for known folders and do not parse the frames.
  return text.split('\n').flatMap((frame) =>
    folders.flatMap(({ chapter, prefix }) => {
      const rest = frame.replaceAll('\\', '/').split(prefix)[1] ?? '';
      const [, file, line] = /^([^:]+):(\d+)/.exec(rest) ?? [];
      return file ? [{ chapter, file, line: Number(line) }] : [];
    }),
  );
}
