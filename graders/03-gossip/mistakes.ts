import { type Mistake, mistake } from '../harness/mistake.ts';

export const mistakes: readonly Mistake[] = [
  mistake(
    'members',
    'lets an alive of the same incarnation clear a suspicion',
    /old alive does not clear a suspicion/,
    [
      'news.ts',
      "claim.state !== 'alive' && claim.state !== known.state",
      'claim.state !== known.state',
    ],
  ),
  mistake('members', 'lets a later suspicion bring back the dead', /changes nothing for dead@2/, [
    'news.ts',
    "return claim.state === 'alive' && claim.incarnation > known.incarnation;",
    'return claim.incarnation > known.incarnation;',
  ]),
  mistake(
    'members',
    "keeps the row's incarnation when it takes a suspicion",
    /state and its incarnation/,
    [
      'news.ts',
      "node.members.set({ ...known, incarnation }, 'suspect');",
      "node.members.set(known, 'suspect');",
    ],
  ),
  mistake('members', 'takes a goodbye for a death', /So p2 is left@2/, [
    'news.ts',
    "from === name ? 'left' : 'dead'",
    "'dead'",
  ]),
  mistake('members', 'lets a second address take a name', /that is a conflict/, [
    'news.ts',
    'if (known && known.address !== alive.address) {',
    'if (false) {',
  ]),
  mistake('members', 'ignores a conflict from an earlier incarnation', /whatever its incarnation/, [
    'news.ts',
    'known && known.address !== alive.address',
    'known && known.address !== alive.address && alive.incarnation >= known.incarnation',
  ]),

  mistake('broadcast', 'sends the most sent first', /never sent goes before/, [
    'queue.ts',
    'a.transmits - b.transmits',
    'b.transmits - a.transmits',
  ]),
  mistake('broadcast', 'forgets the overhead of each part', /PART_OVERHEAD/, [
    'queue.ts',
    'broadcast.bytes.length + PART_OVERHEAD',
    'broadcast.bytes.length',
  ]),
  mistake(
    'broadcast',
    'stops at the first broadcast that does not fit',
    /must not block the rest/,
    ['queue.ts', 'if (cost > left) continue;', 'if (cost > left) break;'],
  ),
  mistake('broadcast', 'treats "no key" as a key', /no key are both kept/, [
    'queue.ts',
    'if (broadcast.key !== undefined) this.remove',
    'this.remove',
  ]),
  mistake('broadcast', 'keys news by its type as well as its member', /went on accusing p1/, [
    'dissemination.ts',
    'key: news.name',
    'key: news.type + news.name',
  ]),
  mistake('broadcast', 'takes one packet for a whole round', /the limit is 8/, [
    'dissemination.ts',
    '  for (const { address } of chosen) {\n    const parts = takeBroadcasts(node, node.messenger.room);',
    '  const parts = takeBroadcasts(node, node.messenger.room);\n  for (const { address } of chosen) {',
  ]),
  mistake('broadcast', 'never gossips to the dead', /gossip goes to/, [
    'dissemination.ts',
    "state !== 'left'",
    "state !== 'left' && state !== 'dead'",
  ]),
  mistake(
    'broadcast',
    'forgets the overhead of the news in a packet',
    /spilled into a second|Subtract what is already/,
    [
      'dissemination.ts',
      'room - roomFor(news)',
      'room - news.reduce((sum, part) => sum + part.length, 0)',
    ],
  ),

  mistake('join', "believes another member's dead", /may only have been cut off/, [
    'push-pull.ts',
    "return { type: 'suspect', name",
    'return { type: state, name',
  ]),
  mistake('join', 'gives up a join at the first bad address', /Two of three addresses answer/, [
    'push-pull.ts',
    'failures.push(error);',
    'throw new JoinFailed([error]);',
  ]),
  mistake('join', 'swallows bugs in a join', /Catch only an ExpectedError/, [
    'push-pull.ts',
    'if (!(error instanceof ExpectedError)) throw error;\n      failures',
    'failures',
  ]),

  mistake('probe', 'answers a ping that is meant for another', /earlier owner of its address/, [
    'respond.ts',
    "if (ping.name !== '' && ping.name !== node.name) return undefined;",
    '',
  ]),
  mistake('probe', 'never shuffles', /Shuffle it each time/, [
    'probe.ts',
    'node.env.random.shuffle(others.map(({ name }) => name))',
    'others.map(({ name }) => name)',
  ]),
  mistake('probe', 'asks the target to help', /none can help/, [
    'probe.ts',
    "state === 'alive' && name !== target.name",
    "state !== 'dead'",
  ]),
  mistake('probe', 'takes a nack for an answer', /should be a suspect/, [
    'probe.ts',
    '.includes(true);',
    '.includes(true) || answer.nacks > 0;',
  ]),
  mistake('probe', 'ignores an answer by TCP', /answers by TCP/, [
    'probe.ts',
    '(await Promise.all(ways)).includes(true)',
    '(await Promise.all(ways))[0] === true',
  ]),
  mistake('probe', 'accuses the incarnation that it finds afterwards', /says nothing against it/, [
    'probe.ts',
    'hear(node, accusation(node, target));',
    'hear(node, accusation(node, node.members.get(target.name) ?? target));',
  ]),
  mistake('probe', 'passes an ack back under its own number', /under the asker's number/, [
    'respond.ts',
    "{ type: 'ack', sequence }",
    "{ type: 'ack', sequence: answer.sequence }",
  ]),
  mistake('probe', 'waits a whole timeout again after the nack', /too late/, [
    'respond.ts',
    'node.settings.probeTimeout - delay',
    'node.settings.probeTimeout',
  ]),

  mistake('suspicion', 'uses the natural logarithm', /logarithm counts as 1|log10/, [
    'suspicion.ts',
    'Math.log10(members)',
    'Math.log(members)',
  ]),
  mistake('suspicion', "declares a death in the accuser's name", /in your own name/, [
    'suspicion.ts',
    "type: 'dead', from: node.name",
    "type: 'dead'",
  ]),
  mistake('suspicion', 'refutes with its own incarnation plus one', /outranks nothing/, [
    'refutation.ts',
    'news.incarnation + 1',
    'self.incarnation + 1',
  ]),
  mistake('suspicion', 'refutes its own echo', /heard its own alive come back/, [
    'refutation.ts',
    ' || isEcho(news, self)',
    '',
  ]),
  mistake(
    'suspicion',
    'starts a countdown only for a member that was alive',
    /needs one of its own/,
    [
      'news.ts',
      '  startSuspicion(node, suspect);',
      "  if (known.state === 'alive') startSuspicion(node, suspect);",
    ],
  ),

  mistake('leave', 'refutes its own goodbye', /announced that it is alive/, [
    'refutation.ts',
    "if (self.state === 'left') return;",
    '',
  ]),
  mistake('leave', 'does not wait for the goodbye to be sent', /may exit right after/, [
    'leave.ts',
    'from: name }, done),',
    'from: name }, void done()),',
  ]),
  mistake('leave', 'forgets the dead at once', /old news could bring it back/, [
    'leave.ts',
    'if (member.since <= longAgo) ',
    '',
  ]),
  mistake('leave', "gives away a dead member's name at once", /may only be cut off/, [
    'leave.ts',
    "state === 'left' || isLongDead",
    "state === 'left' || state === 'dead'",
  ]),
  mistake('leave', 'does not wait to tell a suspect', /A suspect is live/, [
    'leave.ts',
    '.some(isLive)',
    ".some(({ state }) => state === 'alive')",
  ]),

  mistake(
    'lifeguard',
    'counts one accuser again and again',
    /Only p2 has accused|passed on/,
    ['suspicion.ts', ' || suspicion.accusers.has(from)', ''],
    [
      'suspicion.ts',
      'suspicion.accusers.add(from);',
      'suspicion.accusers.add(from + suspicion.accusers.size);',
    ],
  ),
  mistake(
    'lifeguard',
    'restarts the countdown at each confirmation',
    /from the start of the suspicion/,
    ['suspicion.ts', 'deadline - clock.now()', 'deadline - began'],
  ),
  mistake('lifeguard', 'blames itself for every failed probe', /the target is at fault/, [
    'awareness.ts',
    'nacksWanted === 0 ? 1 : Math.max(nacksWanted - nacks, 0)',
    '1',
  ]),
  mistake('lifeguard', 'does not stretch its probes', /probes take this many seconds/, [
    'probe.ts',
    'node.awareness.stretch(probeInterval)',
    'probeInterval',
  ]),
  mistake(
    'lifeguard',
    'counts a TCP answer as a failed probe',
    /answered by TCP, and the score rose/,
    ['probe.ts', 'recordProbe(answered,', 'recordProbe(answer.acked,'],
  ),
  mistake('lifeguard', 'misses nacks that it never asked for', /too old for nacks/, [
    'probe.ts',
    'helpers.filter(understandsNack).length',
    'helpers.length',
  ]),

  mistake('intents', 'witnesses a time without going past it', /must be later than 3/, [
    'serf/lamport.ts',
    'time + 1',
    'time',
  ]),
  mistake('intents', 'takes intents in the order that they arrive', /arrived late|not passed on/, [
    'serf/intents.ts',
    'if (!isLater(intent, this.latest(intent.name))) return false;',
    '',
  ]),
  mistake('intents', 'refutes a leave without witnessing it', /what n1 spreads/, [
    'serf/intents.ts',
    'this.clock.witness(intent.time);',
    '',
  ]),
  mistake('intents', "runs ahead of the other side's clock", /clocks never rest/, [
    'serf/intents.ts',
    'memberClock - 1',
    'memberClock',
  ]),
  mistake('intents', 'has every member call the failed every time', /about 200 rounds/, [
    'serf/reconnect.ts',
    'random.chance(failed.length / Math.max(alive.length, 1))',
    'failed.length > 0',
  ]),

  mistake('events', 'compares payloads by identity', /equal bytes in another array/, [
    'serf/events.ts',
    'sameBytes(other.payload, payload)',
    'other.payload === payload',
  ]),
  mistake('events', 'knows an event by its time alone', /two members can use one time/, [
    'serf/events.ts',
    'this.seen.get(time)?.some(isSame)',
    'this.seen.has(time)',
  ]),
  mistake(
    'events',
    'delivers an event that it is too late to recognise',
    /must not be taken for new/,
    ['serf/events.ts', ' || time < this.oldestRemembered) return', ') return'],
  ),

  mistake('bootstrap', 'proposes only the first few servers', /all are proposed/, [
    'founding/founder.ts',
    'return alive.map(',
    'return alive.slice(0, expect).map(',
  ]),
  mistake('bootstrap', 'keeps its pledge only in memory', /restarted, and pledged to another/, [
    'founding/founder.ts',
    'await this.store.save(this.pledged);',
    '',
  ]),
  mistake(
    'bootstrap',
    'answers a second caller before the disk has its pledge',
    /still on the way to the disk/,
    [
      'founding/founder.ts',
      'this.pledged ??= founders;',
      'if (this.pledged) return this.pledged;\n    this.pledged = founders;',
    ],
  ),
  mistake(
    'bootstrap',
    'bootstraps as soon as it sees enough servers',
    /should work to complete it|Two Raft clusters/,
    [
      'founding/founder.ts',
      'for (const { address } of founders) {',
      'for (const { address } of founders.slice(0, 0)) {',
    ],
  ),
  mistake('bootstrap', 'gives up when it meets another list', /should back n2's/, [
    'founding/founder.ts',
    'this.backing = pledged;',
    '',
  ]),
  mistake('bootstrap', 'skips a server that is already in a cluster', /Two Raft clusters/, [
    'founding/founder.ts',
    'if (sameFounders(pledged, founders)) continue;',
    'if (sameFounders(pledged, founders) || pledged.length === 0) continue;',
  ]),
];
