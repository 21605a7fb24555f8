import type { Address, Milliseconds } from '#kit';
import type { Identity, MemberState } from './messages.ts';
import type { Member } from './table.ts';

/** How an application takes part in gossip. Each is called synchronously, so keep it short. */
export interface Hooks {
  /** A member has appeared or come back. The first call is for the local member. */
  onJoin?(member: Member): void;
  /** A live member's meta has changed. */
  onUpdate?(member: Member): void;
  /** A member has died or left. Its `state` says which. */
  onLeave?(member: Member): void;

  /** A broadcast or a direct message has arrived. A broadcast can arrive many times. */
  onMessage?(payload: Uint8Array, from: Address): void;
  /** The application's own state, to send with each push/pull. */
  localState?(join: boolean): Uint8Array;
  mergeState?(state: Uint8Array, join: boolean): void;

  /** Sees the other side's members before a join. Throw an `ExpectedError` to refuse the join. */
  checkMerge?(members: readonly MemberState[]): void;
  /** Sees each claim that a member is alive. Throw an `ExpectedError` to ignore the claim. */
  checkAlive?(claim: Identity): void;
  /** Two addresses claim one name. */
  onConflict?(known: Member, claim: Identity): void;

  /** Bytes to send with each answer to a ping. */
  ackPayload?(): Uint8Array;
  /** A member has answered a ping directly. */
  onRoundTrip?(member: Member, time: Milliseconds, payload: Uint8Array | undefined): void;
}
