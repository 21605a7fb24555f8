/** A change to the store, as plain data that can be sent to another machine. */
export type Command =
  | { readonly op: 'set'; readonly key: string; readonly value: string }
  | { readonly op: 'append'; readonly key: string; readonly value: string }
  | { readonly op: 'delete'; readonly key: string };
