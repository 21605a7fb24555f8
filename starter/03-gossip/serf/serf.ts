import { type Address, BadInput, type Env, ExpectedError, type Timer } from '#kit';
import { Departed, QueueFull } from '../errors.ts';
import type { Hooks } from '../hooks.ts';
import { Memberlist, type MemberlistOptions } from '../memberlist.ts';
import { callsBackWithin, repeat } from '../timing.ts';
import {
  decodeSerfMessage,
  decodeSerfState,
  encodeSerfMessage,
  encodeSerfState,
  encodeTags,
  SERF_VERSIONS,
} from '../wire/index.ts';
import { EventLog } from './events.ts';
import { Intents } from './intents.ts';
import type { Intent, SerfMessage, Tags, UserEvent } from './messages.ts';
import { chooseReconnect } from './reconnect.ts';
import { type MemberChange, Roster } from './roster.ts';
import { DEFAULT_SERF_SETTINGS, MAX_EVENT_BYTES, type SerfSettings } from './settings.ts';
import type { SerfMember } from './status.ts';
import { announceTags } from './tags.ts';

type OwnHooks = 'onJoin' | 'onUpdate' | 'onLeave' | 'onMessage' | 'localState' | 'mergeState';

export interface SerfOptions
  extends Omit<MemberlistOptions, 'meta' | 'hooks' | 'applicationVersions'> {
  readonly tags?: Tags;
  readonly serf?: Partial<SerfSettings>;
  readonly hooks?: Omit<Hooks, OwnHooks>;
}

/** One member of a Serf cluster: SWIM, with tags, intents and user events on top. */
export class Serf {
  /** The layer below. `start` sets it, because its hooks need this object first. */
  memberlist!: Memberlist;
  private readonly intents: Intents;
  private readonly roster: Roster;
  private readonly events: EventLog;
  private readonly memberListeners = new Set<(change: MemberChange) => void>();
  private readonly eventListeners = new Set<(event: UserEvent) => void>();
  private readonly loops: Timer[] = [];
  private hasMerged = false;
  /** The intents that were about no known member at the last `reap`. */
  private strays = new Set<Intent>();

  static async start(env: Env, options: SerfOptions): Promise<Serf> {
    const settings = { ...DEFAULT_SERF_SETTINGS, ...options.serf };
    const serf = new Serf(env, options.name, settings);
    serf.memberlist = await Memberlist.start(env, {
      ...options,
      meta: encodeTags(options.tags ?? {}),
      applicationVersions: SERF_VERSIONS,
      hooks: { ...options.hooks, ...serf.hooks() },
    });
    serf.loops.push(
      repeat(
        env,
        () => settings.reconnectInterval,
        () => serf.reconnect(),
      ),
      repeat(
        env,
        () => settings.reapInterval,
        () => serf.reap(),
      ),
    );
    return serf;
  }

  private constructor(
    private readonly env: Env,
    readonly name: string,
    private readonly settings: SerfSettings,
  ) {
    this.intents = new Intents(name, {
      broadcast: (intent, onDone) => this.passOn(intent, onDone),
      onChange: (intent) => this.onIntent(intent),
    });
    this.roster = new Roster(env.clock, this.intents, (change) =>
      tell(this.memberListeners, change),
    );
    this.events = new EventLog(settings.eventWindow, (event) => tell(this.eventListeners, event));
  }

  /** Every member, with those that have failed or left and are not yet forgotten. */
  members(): SerfMember[] {
    return this.roster.all();
  }

  member(name: string): SerfMember | undefined {
    return this.roster.get(name);
  }

  /** Calls back soon after a member appears, changes its status or tags, or is forgotten. */
  onMember(listener: (change: MemberChange) => void): () => void {
    this.memberListeners.add(listener);
    return () => this.memberListeners.delete(listener);
  }

  /** Calls back at most once for each user event, this member's own included. */
  onEvent(listener: (event: UserEvent) => void): () => void {
    this.eventListeners.add(listener);
    return () => this.eventListeners.delete(listener);
  }

  async join(addresses: readonly Address[]): Promise<number> {
    const joined = await this.present.join(addresses);
    // Only now has the clock caught up, so that this intent outranks one from an earlier life.
    if (!this.intents.leaving) this.intents.declare({ type: 'join', name: this.name });
    return joined;
  }

  /** Replaces all the tags. Encoded, they must fit the 512 bytes of a member's meta. */
  async setTags(tags: Tags): Promise<void> {
    await announceTags(this.present, tags, this.settings.broadcastTimeout);
  }

  /** Sends an event to every member that can be reached. */
  userEvent(name: string, payload: Uint8Array = new Uint8Array()): void {
    const memberlist = this.present;
    const draft: UserEvent = { type: 'event', name, payload, time: this.events.clock.time };
    const bytes = encodeSerfMessage(draft);
    if (bytes.length > MAX_EVENT_BYTES) {
      throw new BadInput(
        `An event of ${bytes.length} bytes is over the limit of ${MAX_EVENT_BYTES}.`,
      );
    }
    memberlist.refuseIfFull();
    this.passOn(this.events.create(name, payload));
  }

  /** Declares that a failed member will not be back. With `prune`, everyone forgets it at once. */
  async forceLeave(name: string, { prune = false } = {}): Promise<void> {
    if (name === this.name) throw new BadInput(`${name} is the local member, so use leave.`);
    if (!this.roster.get(name)) throw new BadInput(`${name} is not a member.`);
    await this.declare({ type: 'leave', name, prune });
  }

  /** Says goodbye on both layers. Call `stop` afterwards. */
  async leave(): Promise<void> {
    const memberlist = this.present;
    this.intents.leaving = true;
    // The intent goes first, so that nobody takes the departure for a failure, even for a moment.
    await this.declare({ type: 'leave', name: this.name });
    await memberlist.leave(this.settings.broadcastTimeout);
  }

  async stop(): Promise<void> {
    for (const loop of this.loops) loop.cancel();
    await this.memberlist.stop();
  }

  private get present(): Memberlist {
    if (this.intents.leaving) throw new Departed(`${this.name} has left, or is leaving.`);
    return this.memberlist;
  }

  private hooks(): Pick<Hooks, OwnHooks> {
    const observe = this.roster.observe.bind(this.roster);
    return {
      onJoin: observe,
      onUpdate: observe,
      onLeave: observe,
      onMessage: (payload) => this.onMessage(payload),
      localState: () => {
        const names = this.members().map(({ name }) => name);
        return encodeSerfState({ ...this.intents.describe(names), ...this.events.describe() });
      },
      mergeState: (bytes) => {
        const state = decodeSerfState(bytes);
        this.intents.merge(state);
        this.events.merge(state, !this.hasMerged && !this.settings.replayEvents);
        this.hasMerged = true;
      },
    };
  }

  private onMessage(payload: Uint8Array): void {
    let message: SerfMessage | undefined;
    try {
      message = decodeSerfMessage(payload);
    } catch (error) {
      if (!(error instanceof BadInput)) throw error;
    }
    if (!message) return this.memberlist.metrics.count('dropped.serf');
    if (message.type === 'event' ? this.events.hear(message) : this.intents.hear(message)) {
      this.passOn(message);
    }
  }

  private onIntent({ name, prune }: Intent): void {
    this.roster.refresh(name);
    if (prune && this.roster.get(name)?.status === 'left') this.roster.forget(name);
  }

  private passOn(message: SerfMessage, onDone?: () => void): void {
    const key = message.type === 'event' ? undefined : message.name;
    try {
      this.memberlist.broadcast(encodeSerfMessage(message), { key, onDone });
    } catch (error) {
      // What cannot be gossiped still travels with the next push/pull.
      if (!(error instanceof QueueFull || error instanceof BadInput)) throw error;
      this.memberlist.metrics.count('dropped.broadcast');
    }
  }

  private declare(wish: Omit<Intent, 'time'>): Promise<boolean> {
    return callsBackWithin(this.env, this.settings.broadcastTimeout, (done) => {
      this.intents.declare(wish, done);
      if (this.memberlist.members().length === 1) done();
    });
  }

  private async reconnect(): Promise<void> {
    const member = chooseReconnect(this.members(), this.env.random);
    try {
      if (member) await this.present.join([member.address]);
    } catch (error) {
      if (!(error instanceof ExpectedError)) throw error;
    }
  }

  private reap(): void {
    this.roster.reap('failed', this.settings.forgetFailedAfter);
    this.roster.reap('left', this.settings.forgetLeftAfter);
    // An intent can overtake the news of its member, so a stray one is kept for a whole interval.
    const strays = this.intents.all().filter(({ name }) => !this.roster.get(name));
    for (const intent of strays) if (this.strays.has(intent)) this.intents.forget(intent.name);
    this.strays = new Set(strays);
  }
}

/** Listeners run later, so that none of them finds the member halfway through a change. */
function tell<T>(listeners: ReadonlySet<(news: T) => void>, news: T): void {
  for (const listener of listeners) void Promise.resolve(news).then(listener);
}
