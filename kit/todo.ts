export class NotWrittenYet extends Error {
  override readonly name = 'NotWrittenYet';

  constructor(readonly step: string) {
    super(`The step "${step}" is not written yet.`);
  }
}

/** Marks the place where a step's code goes. Replace the call with your own code. */
export function todo(step: string): never {
  throw new NotWrittenYet(step);
}
