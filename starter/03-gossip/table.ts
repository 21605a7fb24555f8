import type { Address, Env, Milliseconds } from '#kit';
import type { Identity, MemberState, State } from './messages.ts';

export interface Member extends MemberState {
  /** When it entered its present state, by `env.clock.now()`. */
  readonly since: Milliseconds;
}

/** A suspect is still a member in every way. */
export function isLive({ state }: { readonly state: State }): boolean {
  return state === 'alive' || state === 'suspect';
}

/** What one member believes about every member, itself included. */
export class MemberTable {
  private readonly byName = new Map<string, Member>();
  private readonly nameAt = new Map<Address, string>();
  /** Every name but the owner's, in an order that `sample` keeps shuffling. */
  private readonly others: string[] = [];

  constructor(
    private readonly env: Env,
    private readonly owner: string,
    private readonly onChange: (member: Member, before: Member | undefined) => void,
  ) {}

  /** This is the n of every formula: all the rows, whatever their state. */
  get size(): number {
    return this.byName.size;
  }

  get(name: string): Member | undefined {
    return this.byName.get(name);
  }

  at(address: Address): Member | undefined {
    const name = this.nameAt.get(address);
    return name === undefined ? undefined : this.get(name);
  }

  all(): Member[] {
    return [...this.byName.values()];
  }

  /** Adds or replaces a row. This ends any suspicion timer for the member, and tells the hooks. */
  set({ name, address, incarnation, meta, versions }: Identity, state: State): void {
    const before = this.byName.get(name);
    const since = before?.state === state ? before.since : this.env.clock.now();
    const member = { name, address, incarnation, meta, versions, state, since };
    if (before) this.forgetAddress(before);
    else if (name !== this.owner) this.others.push(name);
    this.byName.set(name, member);
    this.nameAt.set(address, name);
    this.onChange(member, before);
  }

  delete(name: string): void {
    const member = this.byName.get(name);
    if (!member) return;
    if (name === this.owner) throw new RangeError('A member cannot forget itself.');
    this.forgetAddress(member);
    this.byName.delete(name);
    this.others.splice(this.others.indexOf(name), 1);
  }

  /** Up to `count` different members that pass the test, at random. The owner is never among them. */
  sample(count: number, test: (member: Member) => boolean): Member[] {
    const { others } = this;
    const chosen: Member[] = [];
    // A shuffle that stops early, so that a few from a thousand cost only a few steps.
    for (let next = 0; next < others.length && chosen.length < count; next++) {
      const drawn = next + this.env.random.below(others.length - next);
      const name = others[drawn] as string;
      others[drawn] = others[next] as string;
      others[next] = name;
      const member = this.byName.get(name);
      if (member && test(member)) chosen.push(member);
    }
    return chosen;
  }

  private forgetAddress({ name, address }: Member): void {
    if (this.nameAt.get(address) === name) this.nameAt.delete(address);
  }
}
