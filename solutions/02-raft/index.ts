export * from './api.ts';
export { type ClientOptions, KvClient } from './client.ts';
export * from './errors.ts';
export { KvMachine } from './kv-machine.ts';
export { Log } from './log.ts';
export * from './messages.ts';
export { type ClientId, type NumberedCommand, Once, type Submission } from './once.ts';
export { hasMajority, isVoter, majorityIndex, votersOf } from './quorum.ts';
export { Raft, type RaftOptions } from './raft.ts';
export {
  entryKey,
  SNAPSHOT_KEY,
  type SnapshotRecord,
  STORE_NAME,
  VOTE_KEY,
  type Vote,
} from './records.ts';
export { type KvRaft, serveClients, startKvServer } from './service.ts';
export { DEFAULT_SETTINGS, MAX_COMMAND_BYTES, type Settings } from './settings.ts';
export type { Status } from './status.ts';
export type * from './types.ts';
