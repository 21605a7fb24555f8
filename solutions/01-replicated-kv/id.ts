import type { Env } from '#kit';

/** A random name, long enough that no node will ever draw the same one again. */
export function randomId(env: Env): string {
  const bytes = env.crypto.randomBytes(8);
  return Array.from(bytes, (byte) => byte.toString(16).padStart(2, '0')).join('');
}
