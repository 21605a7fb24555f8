import type { Milliseconds } from '#kit';

/** How long a follower rests between check-ins. Shorter repairs gaps sooner, with more messages. */
export const CHECK_IN_INTERVAL: Milliseconds = 500;
/** How long to wait for the reply to a `CheckIn` or a `Replicate`. */
export const RPC_TIMEOUT: Milliseconds = 500;
/** How long a feed rests after an attempt that got nowhere. */
export const RETRY_PAUSE: Milliseconds = 100;
/** A leader forgets a follower that has not checked in for this long. */
export const FORGET_AFTER: Milliseconds = 10_000;
/** The default for `NodeOptions.syncTimeout`. */
export const SYNC_TIMEOUT: Milliseconds = 2000;

export const MAX_KEY_BYTES = 1024;
export const MAX_VALUE_BYTES = 512 * 1024;
export const MAX_FOLLOWERS = 16;
/** A node refuses further writes while this many are waiting for an answer. */
export const MAX_WAITING_WRITES = 1000;
/** How many forwarded writes a node remembers, so as to know a repeat when it sees one. */
export const REMEMBERED_FORWARDS = 10_000;
/** The default for `NodeOptions.backlog`. */
export const BACKLOG_ENTRIES = 10_000;
/** A backlog also drops its oldest entries when all of them together are larger than this. */
export const BACKLOG_BYTES = 64 * 1024 * 1024;
/** Entries and snapshots travel in messages of about this size at most. */
export const MESSAGE_BYTES = 1024 * 1024;
