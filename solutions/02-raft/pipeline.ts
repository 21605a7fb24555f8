import type { Method } from '#kit';
import type { Follower } from './follower.ts';
import { Leadership } from './leadership.ts';
import { AppendEntries, type AppendRequest, InstallSnapshot, type Message } from './messages.ts';
import { checkQuorum } from './prevote.ts';
import { onAppendReply } from './replication.ts';
import type { Server } from './server.ts';
import { MAX_COMMAND_BYTES } from './settings.ts';
import { nextChunk, onSnapshotReply } from './snapshots.ts';
import { isCurrent } from './terms.ts';
import type { Entry } from './types.ts';

// This file decides when a leader sends what. Until a follower has said yes, it gets one batch at
// a time. After that, batches follow each other without waiting, up to `maxInFlight`. Nothing here
// times out: a lost batch makes the follower refuse the next heartbeat, which starts the repair.

/** Takes the role of leader, and sends heartbeats from now until the role is lost. */
export function startLeading(server: Server): void {
  const leadership = new Leadership(server);
  server.leadership = leadership;
  server.become('leader', server.id);
  beat(server, leadership);
}

/** Sends each follower what it lacks, as far as there is room in its pipeline. */
export function replicate(server: Server): void {
  for (const follower of server.leadership?.followers.values() ?? []) fill(server, follower);
}

/**
 * Starts a round of heartbeats, and gives its number. A follower whose `round` has reached that
 * number has answered a message that was sent after this call.
 */
export function startRound(server: Server): number {
  const leadership = server.requireLeadership();
  // Waiting for the current event to end lets many reads share one round of messages.
  void Promise.resolve().then(() => {
    if (server.leadership !== leadership || leadership.roundSent === leadership.round) return;
    leadership.roundSent = leadership.round;
    for (const follower of leadership.followers.values()) {
      if (!needsSnapshot(server, follower)) sendEntries(server, follower, []);
    }
  });
  return ++leadership.round;
}

function beat(server: Server, leadership: Leadership): void {
  const { env, settings } = server;
  leadership.heartbeatTimer = env.clock.after(settings.heartbeatInterval, () => {
    if (settings.checkQuorum) checkQuorum(server, leadership);
    if (server.leadership === leadership) beat(server, leadership);
  });
  for (const follower of leadership.followers.values()) {
    if (needsSnapshot(server, follower)) sendChunk(server, follower);
    else sendEntries(server, follower, []);
  }
}

function needsSnapshot(server: Server, follower: Follower): boolean {
  return follower.next <= server.log.base.index;
}

function fill(server: Server, follower: Follower): void {
  const room = follower.streaming ? server.settings.maxInFlight : 1;
  while (follower.inFlight.length < room && !needsSnapshot(server, follower)) {
    const batch = nextBatch(server, follower);
    const last = batch.at(-1);
    if (!last) return;
    sendEntries(server, follower, batch);
    follower.inFlight.push(last.index);
    if (follower.streaming) follower.next = last.index + 1;
  }
}

function nextBatch({ log, settings }: Server, { next }: Follower): Entry[] {
  const batch: Entry[] = [];
  let bytes = 0;
  for (const entry of log.slice(next, next + settings.maxBatchEntries - 1)) {
    batch.push(entry);
    if (entry.kind === 'command') bytes += entry.command.length;
    if (bytes >= MAX_COMMAND_BYTES) break;
  }
  return batch;
}

function sendEntries(server: Server, follower: Follower, entries: readonly Entry[]): void {
  const prev = server.log.baseAt(follower.next - 1);
  const request: AppendRequest = {
    term: server.term,
    leader: server.id,
    prevLogIndex: prev.index,
    prevLogTerm: prev.term,
    entries,
    leaderCommit: server.commitIndex,
  };
  exchange(server, follower, AppendEntries, request, (reply) => {
    const { next, streaming, inFlight } = follower;
    onAppendReply(server, follower, request, reply);
    if (reply.success) {
      follower.streaming = true;
      follower.inFlight = streaming ? inFlight.filter((last) => last > follower.match) : [];
    } else if (follower.next < next) {
      follower.streaming = false;
      follower.inFlight = [];
    }
  });
}

function sendChunk(server: Server, follower: Follower): void {
  const request = nextChunk(server, follower);
  follower.streaming = false;
  follower.inFlight = [];
  exchange(server, follower, InstallSnapshot, request, (reply) => {
    const before = follower.upload?.received;
    onSnapshotReply(follower, request, reply);
    // Each heartbeat repeats the current chunk. Only news sends the next, or repeats would multiply.
    const isNews = follower.upload?.received !== before;
    if (isNews && needsSnapshot(server, follower)) sendChunk(server, follower);
  });
}

/** Sends a request, and hands over the reply only if we still lead that follower in that term. */
function exchange<Request extends Message, Reply extends Message>(
  server: Server,
  follower: Follower,
  method: Method<Request, Reply>,
  request: Request,
  onReply: (reply: Reply) => void,
): void {
  const leadership = server.requireLeadership();
  const { round } = leadership;
  const stillLeading = (): boolean =>
    server.leadership?.followers.get(follower.member.id) === follower;

  server.send(follower.member, method, request, (reply) => {
    if (!isCurrent(server, request, reply) || !stillLeading()) return;
    follower.heardAt = server.env.clock.now();
    follower.round = Math.max(follower.round, round);
    onReply(reply);
    leadership.recheck();
    if (stillLeading()) fill(server, follower);
  });
}
