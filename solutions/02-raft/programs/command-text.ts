import { BadInput } from '#kit';
import type { Command } from '../../01-replicated-kv/index.ts';

const WRITE = /^\s*(set|append)\s+([^\s=]+)\s*= ?(.*)$/is;
const DELETE = /^\s*delete\s+([^\s=]+)\s*$/i;

/** Reads `SET key = value`, `APPEND key = value` or `DELETE key`. */
export function parseCommand(text: string): Command {
  const [, verb, key, value = ''] = WRITE.exec(text) ?? [];
  if (verb && key) return { op: verb.toLowerCase() === 'set' ? 'set' : 'append', key, value };

  const [, deleted] = DELETE.exec(text) ?? [];
  if (deleted) return { op: 'delete', key: deleted };

  throw new BadInput(
    `"${text}" is not a command. Write "SET x = 10", "APPEND x = 1" or "DELETE x".`,
  );
}
