import { type Address, type Env, sameBytes } from '#kit';
import { Answers } from './answers.ts';
import { Awareness } from './awareness.ts';
import type { Hooks } from './hooks.ts';
import type { Contact, Identity } from './messages.ts';
import type { Metrics } from './metrics.ts';
import { BroadcastQueue } from './queue.ts';
import type { Settings } from './settings.ts';
import type { Suspicion } from './suspicion.ts';
import { isLive, type Member, MemberTable } from './table.ts';
import type { Messenger } from './wire/index.ts';

/** All that the local member knows. The rules that change it are functions, one mechanism a file. */
export class Node {
  readonly members: MemberTable;
  /** News about members that is waiting to be spread, and the application's broadcasts. */
  readonly news = new BroadcastQueue();
  readonly userBroadcasts = new BroadcastQueue();
  /** The names that are still to be probed in this pass. The next is the last. */
  probeOrder: string[] = [];
  readonly answers: Answers;
  /** The running suspicions, by the suspect's name. */
  readonly suspicions = new Map<string, Suspicion>();
  readonly awareness: Awareness;
  stopped = false;

  constructor(
    readonly name: string,
    readonly env: Env,
    readonly settings: Settings,
    readonly hooks: Hooks,
    readonly messenger: Messenger,
    readonly metrics: Metrics,
  ) {
    this.members = new MemberTable(env, name, (member, before) => this.onChange(member, before));
    this.awareness = new Awareness(settings.awarenessMaxMultiplier);
    this.answers = new Answers(env.clock, (target, time, { payload }) => {
      const member = this.members.get(target.name);
      if (member) hooks.onRoundTrip?.(member, time, payload);
    });
  }

  /** The local member's own row. */
  get self(): Member {
    return this.members.get(this.name) as Member;
  }

  get contact(): Contact {
    return { name: this.name, address: this.messenger.address };
  }

  /** Sends encoded messages as one packet. It may be lost, and nobody will say so. */
  transmit(to: Address, parts: readonly Uint8Array[]): void {
    if (!this.stopped) this.messenger.send(to, parts, this.members.at(to)?.versions);
  }

  reportConflict(known: Member, claim: Identity): void {
    this.metrics.count('conflicts');
    this.env.trace.log(
      `${claim.address} claims the name ${known.name}, which ${known.address} has.`,
    );
    this.hooks.onConflict?.(known, claim);
  }

  private onChange(member: Member, before: Member | undefined): void {
    const { name, state, incarnation } = member;
    this.suspicions.get(name)?.timer?.cancel();
    this.suspicions.delete(name);
    if (!before && name !== this.name) this.probeSoon(name);

    if (before?.state !== state) {
      this.metrics.count(`members.${state}`);
      this.env.trace.log(`${name} is ${state} (incarnation ${incarnation})`);
    }
    const wasLive = before !== undefined && isLive(before);
    if (!isLive(member)) this.hooks.onLeave?.(member);
    else if (!wasLive) this.hooks.onJoin?.(member);
    else if (!sameBytes(before.meta, member.meta)) this.hooks.onUpdate?.(member);
  }

  /** Puts a newcomer at a random place in this pass, since a large cluster's next pass is far off. */
  private probeSoon(name: string): void {
    const place = this.env.random.below(this.probeOrder.length + 1);
    this.probeOrder.splice(place, 0, name);
  }
}
