import { type Address, concat, type Milliseconds, method, RpcError } from '#kit';
import type { Context } from './context.ts';
import { MAX_FOLLOWERS, MESSAGE_BYTES } from './limits.ts';
import type { Snapshot } from './messages.ts';
import { Recent } from './recent.ts';

const PART_TIMEOUT: Milliseconds = 2000;

interface PartRequest {
  readonly follower: Address;
  readonly offset: number;
}

/** A snapshot with only a slice of its data. */
interface Part extends Snapshot {
  readonly totalBytes: number;
}

/** Follower to leader: "Send me this part of a snapshot." A store can outgrow one message. */
export const FetchSnapshot = method<PartRequest, Part>('kv.FetchSnapshot');

/** Fetches what the leader's `snapshot` method gives. Rejects with an `RpcError` if it cannot. */
export async function downloadSnapshot(node: Context, leader: Address): Promise<Snapshot> {
  const fetchPart = (offset: number): Promise<Part> =>
    node.rpc.call(leader, FetchSnapshot, { follower: node.address, offset }, PART_TIMEOUT);

  const { history, applied, totalBytes, data } = await fetchPart(0);
  const slices = [data];
  for (let offset = MESSAGE_BYTES; offset < totalBytes; offset += MESSAGE_BYTES) {
    const part = await fetchPart(offset);
    if (part.history !== history || part.applied !== applied) {
      throw new RpcError(`${leader} changed snapshots in the middle of a download.`);
    }
    slices.push(part.data);
  }
  return { history, applied, data: concat(slices) };
}

/** Holds a snapshot still for each follower that is downloading one, while writes go on. */
export class Uploads {
  private readonly held = new Recent<Address, Snapshot>(MAX_FOLLOWERS);

  part({ follower, offset }: PartRequest, take: () => Snapshot): Part {
    const snapshot = (offset > 0 && this.held.get(follower)) || take();
    const totalBytes = snapshot.data.length;
    const end = offset + MESSAGE_BYTES;
    if (end < totalBytes) this.held.set(follower, snapshot);
    else this.held.delete(follower);
    return { ...snapshot, totalBytes, data: snapshot.data.subarray(offset, end) };
  }
}
