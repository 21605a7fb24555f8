import { ExpectedError } from '../errors.ts';

/** A call into a process ended because the process did. */
export class Crashed extends ExpectedError {}

/** A process sends messages or sets timers faster than any protocol needs to. */
export class Flood extends Error {
  override readonly name = 'Flood';
}

/** Something that the run waits for is never going to happen. */
export class NeverSettled extends Error {
  override readonly name = 'NeverSettled';
}
