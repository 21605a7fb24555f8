import {
  type RunnerTask,
  type RunnerTestCase,
  type RunnerTestFile,
  type RunnerTestSuite,
  TestRunner,
} from 'vitest';
import { attempt } from './attempt.ts';
import { findingOf } from './finding.ts';
import { type Finding, tell } from './journal.ts';
import { isMine, positionOf, testsIn } from './position.ts';
import { runSettings } from './run.ts';
import { Scene } from './scene.ts';
import { throwStrayTrouble, watchSurroundings } from './surroundings.ts';

/** Vitest's own runner, with each file and each test played as a scene. */
export default class GraderRunner extends TestRunner {
  override importFile(file: string, source: 'collect' | 'setup'): Promise<void> {
    watchSurroundings();
    tell({ type: 'at', position: { file } });
    return attempt(() => new Scene(() => super.importFile(file, source)));
  }

  async runTask(test: RunnerTestCase): Promise<void> {
    const { onlyTest } = runSettings();
    const position = positionOf(test);
    if (onlyTest !== undefined && onlyTest !== position.testNumber) return;

    const body = TestRunner.getTestFn(test);
    if (test.meta.simulated) {
      await body();
    } else if (isMine(0)) {
      tell({ type: 'at', position });
      await attempt(() => new Scene(body));
    }
    throwStrayTrouble();
  }

  override onAfterRunTask(test: RunnerTask): void {
    super.onAfterRunTask(test);
    const finding = errorIn(test);
    if (finding) tell({ type: 'failed', finding });
  }

  override async onAfterRunSuite(suite: RunnerTestSuite): Promise<void> {
    await super.onAfterRunSuite(suite);
    throwStrayTrouble();
  }

  override onAfterRunFiles(files: readonly RunnerTestFile[] = []): void {
    super.onAfterRunFiles();
    for (const file of files) {
      const finding = errorIn(file) ?? gapIn(file);
      tell(finding ? { type: 'failed', finding } : { type: 'passed', file: file.filepath });
    }
  }
}

/** What failed outside any scene: a hook, a fixture or a `describe` block. */
function errorIn(task: RunnerTask): Finding | undefined {
  const error = task.result?.errors?.[0];
  if (error) return findingOf(error);
  return task.type === 'suite' ? task.tasks.map(errorIn).find(Boolean) : undefined;
}

/** A step passes only if it has tests, and every one of them ran. */
function gapIn(file: RunnerTestFile): Finding | undefined {
  const tests = testsIn(file);
  const skipped = tests.find(({ result }) => result?.state !== 'pass');
  if (tests.length > 0 && !skipped) return undefined;
  const problem = skipped ? `The test "${skipped.name}" was skipped` : 'No tests ran';
  const message = `${problem}, which does not count as a pass. Restore ${file.name}.`;
  return { kind: 'halt', message, places: [] };
}
