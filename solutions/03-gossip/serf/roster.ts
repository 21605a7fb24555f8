import type { Clock, Milliseconds } from '#kit';
import type { Member } from '../table.ts';
import { decodeTags } from '../wire/index.ts';
import type { Intents } from './intents.ts';
import { type SerfMember, statusOf } from './status.ts';

/** `member` is unset when it has just been forgotten, and `before` when it has just appeared. */
export interface MemberChange {
  readonly name: string;
  readonly member: SerfMember | undefined;
  readonly before: SerfMember | undefined;
}

/** Serf's list of members. It remembers the failed and the departed long after SWIM has reaped them. */
export class Roster {
  private readonly rows = new Map<string, Member>();
  private readonly members = new Map<string, SerfMember>();

  constructor(
    private readonly clock: Clock,
    private readonly intents: Pick<Intents, 'latest'>,
    private readonly onChange: (change: MemberChange) => void,
  ) {}

  get(name: string): SerfMember | undefined {
    return this.members.get(name);
  }

  all(): SerfMember[] {
    return [...this.members.values()];
  }

  /** Takes SWIM's word that a member has joined, changed or gone. */
  observe(row: Member): void {
    this.rows.set(row.name, row);
    this.show(row);
  }

  /** Works out a member's status again, after a new intent. */
  refresh(name: string): void {
    const row = this.rows.get(name);
    if (row && statusOf(row.state, this.intents.latest(name)) !== this.get(name)?.status)
      this.show(row);
  }

  /** Forgets the members that have had this status for this long. */
  reap(status: 'failed' | 'left', after: Milliseconds): void {
    for (const member of this.all()) {
      if (member.status === status && this.clock.now() - member.since >= after)
        this.forget(member.name);
    }
  }

  forget(name: string): void {
    const before = this.members.get(name);
    this.rows.delete(name);
    if (this.members.delete(name)) this.onChange({ name, member: undefined, before });
  }

  private show({ name, address, meta, versions, state }: Member): void {
    const before = this.members.get(name);
    const status = statusOf(state, this.intents.latest(name));
    const since = before?.status === status ? before.since : this.clock.now();
    const member = { name, address, tags: decodeTags(meta), versions, status, since };
    this.members.set(name, member);
    this.onChange({ name, member, before });
  }
}
