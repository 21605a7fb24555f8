import { BadInput, parseAddress } from '#kit';
import type { Member, ServerId } from './types.ts';

/** Sets one member, or removes the member with this id. */
export type MemberChange = Member | { readonly remove: ServerId };

/** The members after a change. Throws `BadInput` if they could not work as a cluster. */
export function withChange(members: readonly Member[], change: MemberChange): Member[] {
  const id = 'remove' in change ? change.remove : change.id;
  const others = members.filter((member) => member.id !== id);
  if (!('remove' in change)) return checked([...others, change]);
  if (others.length === members.length) throw new BadInput(`${id} is not a member.`);
  return checked(others);
}

/** The members in one fixed order, so that servers given the same list write the same entry. */
export function checked(members: readonly Member[]): Member[] {
  if (!members.some(({ voter }) => voter))
    throw new BadInput('A cluster needs at least one voter.');
  for (const member of members) {
    const { id, address } = member;
    parseAddress(address);
    const twin = members.find(
      (other) => other !== member && (other.id === id || other.address === address),
    );
    if (twin?.id === id) throw new BadInput(`Two members have the id ${id}.`);
    if (twin) throw new BadInput(`${id} and ${twin.id} cannot both be at ${address}.`);
  }
  return members.toSorted((a, b) => (a.id < b.id ? -1 : 1));
}
