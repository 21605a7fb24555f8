import { BadInput, deferred, ExpectedError } from '#kit';
import { Busy } from './errors.ts';
import { appendEntry } from './replication.ts';
import type { Server } from './server.ts';
import { MAX_COMMAND_BYTES } from './settings.ts';
import type { Applied, Entry, Payload } from './types.ts';

/** On the leader: appends an entry at once, and resolves when it has been applied here. */
export function propose(server: Server, payload: Payload): Promise<Applied> {
  if (payload.kind === 'command' && payload.command.length > MAX_COMMAND_BYTES) {
    const { length } = payload.command;
    throw new BadInput(`A command of ${length} bytes is over the limit of ${MAX_COMMAND_BYTES}.`);
  }
  const leadership = server.requireLeadership();
  if (leadership.transferring) throw new Busy('The leader is handing over to another server.');
  leadership.refuseIfFull();

  const proposal = deferred<Applied>();
  leadership.proposals.set(server.log.lastIndex + 1, proposal);
  appendEntry(server, payload);
  return proposal.promise;
}

/** Gives a committed entry to the state machine, and the result to whoever proposed it here. */
export function execute(server: Server, entry: Entry): void {
  const { leadership, machine } = server;
  const { index } = entry;
  const proposal = leadership?.proposals.get(index);
  leadership?.proposals.delete(index);
  try {
    const result = entry.kind === 'command' ? machine.apply(entry.command, index) : undefined;
    proposal?.resolve({ index, result });
  } catch (error) {
    // The entry is in the log for good. Stopping at it would stop every server, on every restart.
    if (!(error instanceof ExpectedError)) server.env.trace.bug(error);
    proposal?.reject(error);
  }
  leadership?.recheck();
}
