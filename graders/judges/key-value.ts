import type { Model } from './model.ts';

export type KeyValueInput =
  | { readonly type: 'get'; readonly key: string }
  | { readonly type: 'set' | 'append'; readonly key: string; readonly value: string };

/** The value for a get, or `undefined` if the key has none. Always `undefined` for a write. */
export type KeyValueOutput = string | undefined;

/** A store of strings. Histories check fastest, and catch most, if no two writes share a value. */
export const keyValue: Model<string | undefined, KeyValueInput, KeyValueOutput> = {
  initial: undefined,
  step(state, input) {
    if (input.type === 'get') return { state, output: state };
    const kept = input.type === 'append' ? (state ?? '') : '';
    return { state: kept + input.value, output: undefined };
  },
  keyOf: ({ key }) => key,
  describe(input, ...outputs) {
    if (input.type !== 'get') return `${input.type} ${input.key} ${JSON.stringify(input.value)}`;
    const result = outputs.length === 0 ? '' : ` → ${JSON.stringify(outputs[0]) ?? 'nothing'}`;
    return `get ${input.key}${result}`;
  },
  isRead: ({ type }) => type === 'get',
  shows: (output, state) => state === undefined || (output?.startsWith(state) ?? false),
};
