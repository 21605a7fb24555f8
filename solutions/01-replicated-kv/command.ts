import { BadInput, toBytes } from '#kit';
import { TooLarge } from './errors.ts';
import { MAX_KEY_BYTES, MAX_VALUE_BYTES } from './limits.ts';

/** A change to the store, as plain data that can be sent to another machine. */
export type Command =
  | { readonly op: 'set'; readonly key: string; readonly value: string }
  | { readonly op: 'append'; readonly key: string; readonly value: string }
  | { readonly op: 'delete'; readonly key: string };

/** Throws unless a node may take the command. `current` is what an append would extend. */
export function checkCommand(command: Command, current = ''): void {
  if (command.key === '') throw new BadInput('The key is empty.');
  checkSize('key', command.key, MAX_KEY_BYTES);
  if (command.op === 'set') checkSize('value', command.value, MAX_VALUE_BYTES);
  if (command.op === 'append') checkSize('value', current + command.value, MAX_VALUE_BYTES);
}

function checkSize(what: string, text: string, limit: number): void {
  const { length } = toBytes(text);
  if (length > limit) {
    throw new TooLarge(`A ${what} of ${length} bytes is over the limit of ${limit}.`);
  }
}
