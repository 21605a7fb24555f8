export { runSteps, type StepsRequest } from './steps.ts';
