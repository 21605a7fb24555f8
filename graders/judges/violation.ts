/** A broken invariant. It names the chapter whose code must keep it, whichever test noticed. */
export class Violation extends Error {
  override readonly name = 'Violation';

  /**
   * @param chapter Such as `02-raft`.
   * @param rule One sentence on what went wrong, such as "A committed entry was overwritten."
   * @param evidence What was seen, and on which nodes.
   */
  constructor(
    readonly chapter: string,
    rule: string,
    evidence: string,
  ) {
    super(`${rule}\n${evidence}`);
  }
}
