import { todo } from '#kit/todo';
import type { History, Position, ReplicateRequest, Snapshot } from './messages.ts';
import { KvStore } from './store.ts';

/** One node's copy of the data, and the position that the copy stands at. */
export class Replica {
  readonly store = new KvStore();
  history: History | undefined;
  applied = 0;

  get position(): Position {
    return { history: this.history, applied: this.applied };
  }

  /**
   * Applies entries from a leader, in order and once each, and gives the position afterwards.
   * A request may be a repeat, overlap an earlier one, or have overtaken one. Entries of any
   * history but this replica's own are ignored.
   */
  accept({ history, entries }: ReplicateRequest): Position {
    // Step 2 (follower): Apply an entry only if it is the very next one of this history.
    todo('follower');
  }

  /**
   * Takes the snapshot's data and its position. A snapshot of this replica's own history that is
   * older than the replica is ignored.
   */
  install({ history, applied, data }: Snapshot): void {
    // Step 6 (catchup): Restore the store and move to the snapshot's position, unless that would
    //   undo writes of the same history.
    todo('catchup');
  }
}
