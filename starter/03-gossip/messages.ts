import type { Address } from '#kit';

// What members say to each other. The folder wire/ turns it into memberlist's bytes and back.

/** A member's own count of the times it has had to say "I am alive". Nobody else raises it. */
export type Incarnation = number;

/** `dead` is the cluster's verdict, and `left` is the member's own word. */
export type State = 'alive' | 'suspect' | 'dead' | 'left';

/** The oldest and the newest version that a member understands, and the one that it speaks. */
export interface VersionRange {
  readonly min: number;
  readonly max: number;
  readonly current: number;
}

export interface Versions {
  readonly protocol: VersionRange;
  /** The version of whatever is built on top, such as Serf. */
  readonly application: VersionRange;
}

export interface Contact {
  readonly name: string;
  /** An IP address and a port, for both UDP and TCP. */
  readonly address: Address;
}

/** What a member says about itself. */
export interface Identity extends Contact {
  readonly incarnation: Incarnation;
  /** Up to 512 bytes for the application. Serf keeps its tags here. */
  readonly meta: Uint8Array;
  readonly versions: Versions;
}

export interface Alive extends Identity {
  readonly type: 'alive';
}

export interface Suspect {
  readonly type: 'suspect';
  readonly name: string;
  readonly incarnation: Incarnation;
  /** Who raised the suspicion. It stays the same however often the message is passed on. */
  readonly from: string;
}

export interface Dead {
  readonly type: 'dead';
  readonly name: string;
  readonly incarnation: Incarnation;
  /** Who says so. If that is the member itself, it has left. */
  readonly from: string;
}

/** A claim about the member called `name`. It may be old, and it may be false. */
export type News = Alive | Suspect | Dead;

export interface Ping {
  readonly type: 'ping';
  /** Chosen by the sender, and repeated in the answer. */
  readonly sequence: number;
  /** Whom the ping is meant for. Older peers leave it empty. */
  readonly name: string;
  /** Where to answer. Older peers leave it out. */
  readonly source?: Contact;
}

/** "Ping this member for me." */
export interface PingRequest {
  readonly type: 'ping-req';
  readonly sequence: number;
  readonly target: Contact;
  /** Whether the sender understands a `Nack`. */
  readonly wantsNack: boolean;
  readonly source?: Contact;
}

export interface Ack {
  readonly type: 'ack';
  readonly sequence: number;
  /** For the application. */
  readonly payload?: Uint8Array;
}

/** "I got your ping-req, and the target has not answered me either." */
export interface Nack {
  readonly type: 'nack';
  readonly sequence: number;
}

/** Bytes for the application. */
export interface UserMessage {
  readonly type: 'user';
  readonly payload: Uint8Array;
}

/** What travels by UDP. One packet can hold many. */
export type Message = News | Ping | PingRequest | Ack | Nack | UserMessage;

/** One row of a member's table. */
export interface MemberState extends Identity {
  readonly state: State;
}

/** The whole of what one member knows. Both sides of an exchange send one. */
export interface PushPull {
  readonly type: 'push-pull';
  /** Whether this exchange is a join, and not a routine one. */
  readonly join: boolean;
  readonly members: readonly MemberState[];
  readonly userState: Uint8Array;
}

export interface Refusal {
  readonly type: 'error';
  readonly reason: string;
}

/** What travels by TCP: one request on each connection, and at most one reply. */
export type StreamMessage = Ping | Ack | PushPull | UserMessage | Refusal;
