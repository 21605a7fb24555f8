/**
 * How one key behaves when its operations run one at a time. States and outputs are plain data,
 * compared by value. The optional parts change no verdict; they make the search much shorter.
 */
export interface Model<State, Input, Output> {
  /** The state of every key at first. */
  readonly initial: State;
  /** Must leave `state` as it is. */
  step(state: State, input: Input): { state: State; output: Output };
  /** Operations on different keys must not affect each other. */
  keyOf(input: Input): string;
  /** Such as `get x → "1"`. An operation that never finished comes with no second argument. */
  describe(input: Input, ...output: [Output?]): string;
  /** Whether the operation leaves every state as it is. */
  isRead?(input: Input): boolean;
  /**
   * Whether the output could show this state, or one built on it: a read of "abc" shows "ab".
   * The search treats all the states that no output shows as one.
   */
  shows?(output: Output, state: State): boolean;
}

/** Equal data gives equal text, whatever the order of its keys. */
export function fingerprint(value: unknown): string {
  if (typeof value === 'string') return `"${value.length}:${value}`;
  if (typeof value !== 'object' || value === null) return String(value);
  if (Array.isArray(value)) return `[${value.map(fingerprint)}]`;
  const parts = value instanceof Map || value instanceof Set ? [...value] : Object.entries(value);
  return `{${parts.map(fingerprint).sort()}}`;
}
