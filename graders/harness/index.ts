export { check, type Explanation, eventually, throughout, Unmet } from './check.ts';
export type { Edit, Mistake } from './mistake.ts';
export { Outcome } from './outcome.ts';
export { type SimulatedOptions, simulated } from './simulated.ts';
export { type Answer, type Call, type Disorder, type Rule, Wire } from './wire.ts';
