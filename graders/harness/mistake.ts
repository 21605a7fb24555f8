/** A bug that people really make, as a patch to the reference. `npm run verify` plants each. */
export interface Mistake {
  /** What the author of the bug did, such as "commits an old term's entry by counting". */
  readonly name: string;
  /** The id of the step whose tests must catch it. */
  readonly step: string;
  /** What that step's first failure must say, to show that it explains this bug. */
  readonly says: RegExp;
  readonly edits: readonly Edit[];
}

/** A shorthand for a `Mistake`, to keep a long list of them readable. */
export function mistake(
  step: string,
  name: string,
  says: RegExp,
  ...edits: [file: string, replace: string, replacement: string][]
): Mistake {
  return {
    step,
    name,
    says,
    edits: edits.map(([file, replace, to]) => ({ file, replace, with: to })),
  };
}

export interface Edit {
  /** Relative to the chapter's folder in `solutions/`. */
  readonly file: string;
  /** Must occur exactly once in the file. */
  readonly replace: string;
  readonly with: string;
}
