import { type Mistake, mistake } from '../harness/mistake.ts';

export const mistakes: readonly Mistake[] = [
  mistake('store', 'appends to `undefined` when the key is missing', /to a missing key/, [
    'store.ts',
    "(this.values.get(key) ?? '')",
    'this.values.get(key)',
  ]),
  mistake('store', 'takes an empty value for a missing one', /value is the empty string/, [
    'store.ts',
    'key up.\n    return this.values.get(key);',
    'key up.\n    return this.values.get(key) || undefined;',
  ]),
  mistake('store', 'merges a snapshot into the old data', /key that the snapshot lacks/, [
    'store.ts',
    'new Map(decodeSnapshot(snapshot))',
    'new Map([...this.values, ...decodeSnapshot(snapshot)])',
  ]),

  mistake(
    'follower',
    'stops checking in after one failure',
    /keep checking in after a call fails/,
    ['follower.ts', '        inTouch = false;', '        return;'],
  ),
  mistake('follower', 'applies a repeated entry again', /must be applied once/, [
    'replica.ts',
    'index !== this.applied + 1',
    'index > this.applied + 1',
  ]),
  mistake('follower', 'applies any newer entry, across a gap', /must not be applied yet/, [
    'replica.ts',
    'index !== this.applied + 1',
    'index <= this.applied',
  ]),
  mistake('follower', 'drops a whole request that starts with a repeat', /Skip only the repeat/, [
    'replica.ts',
    '+ 1) continue;',
    '+ 1) break;',
  ]),
  mistake('follower', "applies another history's entries", /came from another history/, [
    'replica.ts',
    'if (history !== this.history) return this.position;',
    '',
  ]),
  mistake('follower', 'relabels old data with a new history', /Only an empty replica/, [
    'follower.ts',
    'if (replica.applied === 0) replica.history',
    'replica.history',
  ]),
  mistake('follower', 'swallows every error of a check-in', /never came out of `Follower.run`/, [
    'follower.ts',
    'error instanceof RpcError',
    'error instanceof Error',
  ]),
  mistake(
    'follower',
    'checks in at a fixed rate, however long each call takes',
    /Wait for each check-in to end/,
    ['follower.ts', '      try {', 'const rest = clock.sleep(CHECK_IN_INTERVAL);\ntry {'],
    ['follower.ts', 'await clock.sleep(CHECK_IN_INTERVAL);', 'await rest;'],
  ),
  mistake('follower', 'asks whether it is empty before the call', /after the `await`, not before/, [
    'follower.ts',
    'if (replica.applied === 0)',
    'if (request.position.applied === 0)',
  ]),
  mistake('follower', 'joins a history only if it has none', /not whether it has a history/, [
    'follower.ts',
    'if (replica.applied === 0)',
    'if (replica.history === undefined)',
  ]),

  mistake('async', 'gives up on an entry after one failed call', /must try again/, [
    'feed.ts',
    'throw error;\n',
    'throw error;\n        break;\n',
  ]),
  mistake('async', 'starts a second loop for every write', /one call at a time/, [
    'feed.ts',
    'this.sending = true;',
    '',
  ]),
  mistake('async', 'retries without a pause', /in ten RETRY_PAUSEs/, [
    'feed.ts',
    'if (this.confirmed <= before) await env.clock.sleep(RETRY_PAUSE);',
    '',
  ]),
  mistake('async', "believes a position in another leader's history", /of another history/, [
    'feed.ts',
    'history === this.backlog.history ? applied : 0',
    'applied',
  ]),
  mistake('async', 'assumes that a follower never loses anything', /must be sent again/, [
    'feed.ts',
    '? applied : 0',
    '? Math.max(applied, this.confirmed) : 0',
  ]),
  mistake('async', 'ignores a position in another history', /That counts as 0/, [
    'feed.ts',
    '? applied : 0',
    '? applied : this.confirmed',
  ]),
  mistake('async', 'clears `sending` while it rests', /true during the rest/, [
    'feed.ts',
    'await env.clock.sleep(RETRY_PAUSE);',
    '{\nthis.sending = false;\nawait env.clock.sleep(RETRY_PAUSE);\nthis.sending = true;\n}',
  ]),
  mistake('async', 'swallows every error of a call', /never came out of `Feed.send`/, [
    'feed.ts',
    'if (!(error instanceof RpcError)) throw error;',
    '',
  ]),

  mistake('sync', 'counts the followers that it sent to', /claimed replicatedTo 2, when 1/, [
    'leader.ts',
    'answers.filter((confirmed) => confirmed).length',
    'answers.length',
  ]),
  mistake('sync', 'takes any reply for a confirmation of every write', /this very write/, [
    'feed.ts',
    'if (index <= this.confirmed) confirmed',
    'confirmed',
  ]),
  mistake('sync', "lets another history's position confirm a write", /counted as a copy/, [
    'feed.ts',
    'if (index <= this.confirmed) confirmed',
    'if (index <= applied) confirmed',
  ]),
  mistake('sync', 'waits for a dead follower for ever', /still waiting/, [
    'feed.ts',
    '() => waiter.confirmed.resolve(false)',
    '() => {}',
  ]),
  mistake('sync', 'waits for the followers one after another', /all the followers at once/, [
    'leader.ts',
    'const answers = await Promise.all([...this.feeds.values()].map((feed) => feed.confirms(index)));',
    'const answers = [];\nfor (const feed of this.feeds.values()) answers.push(await feed.confirms(index));',
  ]),
  mistake('sync', "leaves a follower's old timer running", /checking in all along/, [
    'leader.ts',
    'this.expiries.get(address)?.cancel();\n    const expiry',
    'const expiry',
  ]),

  mistake('forwarding', 'gives the leader less time than it may need', /must wait longer/, [
    'forwarding.ts',
    'node.syncTimeout + RPC_TIMEOUT',
    'RPC_TIMEOUT',
  ]),
  mistake('forwarding', 'reports a lost answer as a failed write', /cannot know what happened/, [
    'forwarding.ts',
    'throw new OutcomeUnknown(',
    'throw new NoLeader(',
  ]),
  mistake('forwarding', 'sends a write again, under a new id', /applies it again/, [
    'forwarding.ts',
    'if (error instanceof NoReply) {',
    'if (error instanceof NoReply) {\nconst again = { id: randomId(node.env), command };\nawait node.rpc.call(leader, Forward, again, RPC_TIMEOUT).catch(() => {});',
  ]),
  mistake(
    'forwarding',
    'remembers a write only once it has finished',
    /first copy was still waiting/,
    [
      'forwarding.ts',
      'this.answers.set(id, answer);',
      'answer.then(() => this.answers.set(id, answer), () => {});',
    ],
  ),
  mistake('forwarding', 'names a write after its contents', /an id of its own/, [
    'forwarding.ts',
    'randomId(node.env)',
    'JSON.stringify(command)',
  ]),
  mistake('forwarding', 'takes any other error for a missing leader', /throw it again as it is/, [
    'forwarding.ts',
    'fromRemote(error) : error;',
    'fromRemote(error) : new NoLeader(leader);',
  ]),
  mistake('forwarding', 'does not say which leader was silent', /OutcomeUnknown, so it must name/, [
    'forwarding.ts',
    `The leader \${leader} did not`,
    'The leader did not',
  ]),

  mistake('catchup', 'repairs a follower only when the next write comes', /must wake its feed/, [
    'leader.ts',
    '    feed.report(position);\n    feed.wake();',
    '    feed.report(position);',
  ]),
  mistake('catchup', 'is off by one at the edge of the backlog', /backlog begins at 3/, [
    'follower.ts',
    'replica.applied + 1 >= oldest',
    'replica.applied + 2 >= oldest',
  ]),
  mistake(
    'catchup',
    "restores a snapshot's data but not its position",
    /snapshot was taken at write 6/,
    ['replica.ts', 'this.applied = applied;', ''],
  ),
  mistake(
    'catchup',
    'installs a snapshot that is older than the replica',
    /must not take it back/,
    ['replica.ts', 'if (history === this.history && applied < this.applied) return;', ''],
  ),
  mistake(
    'catchup',
    'compares indexes and forgets the history',
    /restarted empty, with a new history/,
    ['follower.ts', 'replica.history === history && ', ''],
  ),

  mistake('promotion', "carries on the old leader's history", /needs a new history/, [
    'promotion.ts',
    'new Leader(node, randomId(node.env))',
    'new Leader(node, node.replica.history ?? randomId(node.env))',
  ]),
  mistake(
    'promotion',
    'leaves the follower running in a promoted node',
    /old role must be stopped/,
    ['promotion.ts', 'return role;\n  role.stop();', 'return role;'],
  ),
  mistake(
    'promotion',
    'still listens to the old leader after being pointed elsewhere',
    /take no more from n1/,
    ['promotion.ts', 'node.replica.history = undefined;', ''],
  ),
  mistake('promotion', 'installs a snapshot that arrives after its promotion', /late snapshot/, [
    'follower.ts',
    'if (this.stopped) return;\n    env.trace',
    'env.trace',
  ]),
  mistake('promotion', 'lets a replica with data join if it has no history', /look at `checkIn`/, [
    'follower.ts',
    'if (replica.applied === 0)',
    'if (replica.applied === 0 || replica.history === undefined)',
  ]),

  mistake('failures', 'calls a read stale that was made before the write', /No read was stale/, [
    'scenarios.ts',
    "await lab.write('n1', 'door', 'locked');",
    "await lab.read('n3', 'door');",
  ]),
  mistake('failures', 'crashes the leader after its message has left', /outlives its sender/, [
    'scenarios.ts',
    "lab.isolate('n1');\n  await lab.write('n1', 'order', 'paid');\n  lab.crash('n1');",
    "await lab.write('n1', 'order', 'paid');\n  lab.crash('n1');\n  await lab.wait(100);",
  ]),
  mistake('failures', 'takes two leaders for a conflict', /no conflict/, [
    'scenarios.ts',
    "'n2', 'owner', 'blue'",
    "'n2', 'colour', 'blue'",
  ]),
];
