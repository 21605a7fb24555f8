export type { Command } from './command.ts';
export { KvStore } from './store.ts';
