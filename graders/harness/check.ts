import type { Milliseconds } from '#kit';
import type { Simulation } from '#kit/sim';

/** A test's own account of what is wrong. The grader prints the message as it stands. */
export class Unmet extends Error {
  override readonly name = 'Unmet';
}

/** Give a function if the words depend on how things stand at the moment of failure. */
export type Explanation = string | (() => string);

/** Fails the test with the explanation, unless the condition holds. */
export function check(condition: unknown, explanation: Explanation): asserts condition {
  if (!condition) throw new Unmet(typeof explanation === 'string' ? explanation : explanation());
}

/** Waits on virtual time for the condition, and fails the test if it does not come to hold. */
export async function eventually(
  sim: Simulation,
  within: Milliseconds,
  condition: () => boolean,
  explanation: Explanation,
): Promise<void> {
  check(await sim.until(condition, within), explanation);
}

/** Lets virtual time pass, and fails the test at the first moment that the condition does not hold. */
export async function throughout(
  sim: Simulation,
  duration: Milliseconds,
  condition: () => boolean,
  explanation: Explanation,
): Promise<void> {
  check(!(await sim.until(() => !condition(), duration)), explanation);
}
