import { type Address, formatAddress, parseAddress } from '#kit';
import type { ServerId } from '../../02-raft/index.ts';
import type { Tags } from '../serf/messages.ts';
import type { SerfMember, Status } from '../serf/status.ts';

/** A member of the gossip cluster whose tags say that it runs Raft. */
export interface KnownServer {
  readonly id: ServerId;
  /** Where its Raft listens. */
  readonly address: Address;
  readonly status: Status;
  /** How many servers it was told to wait for. 0 if it was not told. */
  readonly expect: number;
}

/** The tags by which a server is found. They are the ones that Consul uses. */
export function serverTags(id: ServerId, raftPort: number, expect: number): Tags {
  return {
    role: 'consul',
    id,
    port: String(raftPort),
    ...(expect > 0 && { expect: String(expect) }),
  };
}

/** The servers among these members, in order of id. */
export function serversAmong(members: readonly SerfMember[]): KnownServer[] {
  return members.flatMap(asServer).sort((a, b) => (a.id < b.id ? -1 : 1));
}

function asServer({ name, address, tags, status }: SerfMember): KnownServer[] {
  const port = Number(tags.port);
  if (tags.role !== 'consul' || !Number.isInteger(port) || port < 1 || port > 65_535) return [];
  const raftAddress = formatAddress(parseAddress(address).host, port);
  return [{ id: tags.id ?? name, address: raftAddress, status, expect: Number(tags.expect ?? 0) }];
}
