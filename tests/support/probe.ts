import type { ChildProcess } from 'node:child_process';
import { join } from 'node:path';
import { Stage } from '../../graders/harness/real/stage.ts';
import { ROOT } from '../../tools/course/paths.ts';
import { bundle } from '../../tools/programs/bundle.ts';

export const PROBE = join(ROOT, 'tests', 'programs', 'fixtures', 'probe.ts');

/** Plays a script on a stage where every program is the probe. */
export function onStage(script: (stage: Stage) => Promise<void>, patience?: number): Promise<void> {
  return Stage.play({ bundle: (name) => bundle(name, PROBE, new Map()), patience }, script);
}

/** Waits for a process, or one that shares its stdout, to print `pid N`. */
export function announcedPid(child: ChildProcess): Promise<number> {
  return new Promise((resolve, reject) => {
    let output = '';
    child.stderr?.on('data', (bytes) => (output += bytes));
    child.stdout?.on('data', (bytes) => {
      output += bytes;
      const pid = /pid (\d+)\s/.exec(output)?.[1];
      if (pid) resolve(Number(pid));
    });
    child.on('close', () => reject(new Error(`No pid was announced:\n${output}`)));
  });
}
