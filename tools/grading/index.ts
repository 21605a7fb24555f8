export { chooseSources, type GradeOptions, grade } from './grade.ts';
export { formatReport } from './report.ts';
export { runSteps, type StepsRequest } from './steps.ts';
export { watchChapter } from './watch.ts';
