import { defineConfig, type UserWorkspaceConfig } from 'vitest/config';
import type { ProjectConfig } from 'vitest/node';
import { runEnvironment } from './graders/harness/run.ts';
import { CHAPTERS } from './tools/course/chapters.ts';
import { recordedSources, referenceSources, type Sources } from './tools/course/sources.ts';
import { GRADER_OPTIONS, viteSettings } from './tools/grading/project.ts';

/** Only there to end a test that hangs. A busy machine must never reach it. */
const DEADLINES = { testTimeout: 300_000, hookTimeout: 300_000 };

function project(sources: Sources, test: ProjectConfig): UserWorkspaceConfig {
  const env = runEnvironment({ sources: [...sources] });
  return { ...viteSettings(sources), test: { ...test, env } };
}

export default defineConfig({
  test: {
    maxWorkers: '100%',
    projects: [
      // A project for each chapter, because the chapter at hand is always the learner's own.
      ...CHAPTERS.map((chapter) =>
        project(recordedSources(chapter), {
          ...GRADER_OPTIONS,
          name: chapter.id,
          include: [`graders/${chapter.id}/*.test.ts`],
        }),
      ),
      project(referenceSources(), {
        ...DEADLINES,
        name: 'workbook',
        include: ['tests/**/*.test.ts'],
        exclude: ['tests/interop/**'],
      }),
      project(referenceSources(), {
        ...DEADLINES,
        name: 'interop',
        include: ['tests/interop/**/*.test.ts'],
      }),
    ],
  },
});
