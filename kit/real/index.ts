export { type RealOptions, realEnv } from './env.ts';
