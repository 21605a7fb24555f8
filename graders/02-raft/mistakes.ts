import { type Mistake, mistake } from '../harness/mistake.ts';

export const mistakes: readonly Mistake[] = [
  mistake('log', 'compares logs by length alone', /last term 3 beats a longer log/, [
    'log.ts',
    'if (this.lastTerm !== lastTerm) return this.lastTerm > lastTerm;',
    '',
  ]),
  mistake(
    'log',
    'lets a negative position count from the end of the array',
    /slice from before the base/,
    ['log.ts', 'Math.max(first - this.base.index - 1, 0)', 'first - this.base.index - 1'],
  ),
  mistake('log', 'keeps the entries after a conflict', /removes that entry and all that follow/, [
    'log.ts',
    'this.truncateFrom(firstNew.index);\n    for (const entry of added) this.append(entry);',
    'for (const entry of added) this.entries[entry.index - this.base.index - 1] = entry;',
  ]),

  mistake('election', 'takes half for a majority', /only half/, [
    'quorum.ts',
    '.length > voters.length / 2',
    '.length >= voters.length / 2',
  ]),
  mistake('election', 'resets the election timer on a refused vote', /refusal must not reset/, [
    'election.ts',
    'observeTerm(server, request.term);',
    'observeTerm(server, request.term);\n  resetElectionTimer(server);',
  ]),
  mistake('election', 'resets the election timer on every later term', /refusal must not reset/, [
    'terms.ts',
    "if (server.role === 'leader') resetElectionTimer(server);",
    'resetElectionTimer(server);',
  ]),
  mistake('election', 'acts on a reply from an old term', /late vote from term 2/, [
    'terms.ts',
    'return request.term === server.term;',
    'return true;',
  ]),
  mistake('election', 'keeps its vote into a new term', /new term brings a new vote/, [
    'terms.ts',
    'server.votedFor = undefined;',
    '',
  ]),
  mistake('election', 'forgets its vote on becoming a follower', /voted again in term 2/, [
    'terms.ts',
    "server.become('follower', request.leader);",
    "server.become('follower', request.leader);\n  server.votedFor = undefined;",
  ]),
  mistake('election', 'keeps the tally from the last election', /Clear the tally/, [
    'election.ts',
    'server.votes.clear();',
    '',
  ]),
  mistake(
    'election',
    'counts votes after it has stopped being a candidate',
    /no longer a candidate|two leaders/,
    ['election.ts', " || server.role !== 'candidate'", ''],
  ),
  mistake('election', 'steps down with no election timer', /needs its timer back/, [
    'terms.ts',
    "if (server.role === 'leader') resetElectionTimer(server);",
    '',
  ]),
  mistake('election', 'sets a new timer without cancelling the old', /150 ms|150 to 300/, [
    'election.ts',
    'server.electionTimer?.cancel();\n  server.electionTimer =',
    'server.electionTimer =',
  ]),

  mistake('replication', 'truncates on a stale AppendEntries', /Truncate only on a conflict/, [
    'replication.ts',
    'server.storage.saveEntries(log.merge(entries));',
    'log.truncateFrom(prevLogIndex + 1);\n  server.storage.saveEntries(log.merge(entries));',
  ]),
  mistake(
    'replication',
    'skips the consistency check for a heartbeat',
    /heartbeat that does not match/,
    [
      'replication.ts',
      'if (!log.matches(prevLogIndex, prevLogTerm))',
      'if (entries.length > 0 && !log.matches(prevLogIndex, prevLogTerm))',
    ],
  ),
  mistake('replication', 'votes by the length of the log alone', /longer log that ends in term 2/, [
    'election.ts',
    '!server.log.isFresherThan(request.lastLogIndex, request.lastLogTerm)',
    'request.lastLogIndex >= server.log.lastIndex',
  ]),
  mistake('replication', 'backs off one entry at a time', /skip a whole term/, [
    'replication.ts',
    'backOff(server.log, reply.conflict));',
    'request.prevLogIndex);',
  ]),
  mistake(
    'replication',
    "takes match from the leader's log as it is now",
    /committed without a majority/,
    ['replication.ts', 'request.prevLogIndex + request.entries.length', 'server.log.lastIndex'],
  ),
  mistake('replication', 'sets next to match + 1 after every yes', /must not lower `next`/, [
    'replication.ts',
    'Math.max(follower.next, follower.match + 1)',
    'follower.match + 1',
  ]),
  mistake('replication', 'lets a late refusal raise next', /moved `next` forward again/, [
    'replication.ts',
    'Math.min(follower.next, backOff(server.log, reply.conflict))',
    'backOff(server.log, reply.conflict)',
  ]),

  mistake('commit', 'sorts indexes as text', /sort as numbers/, [
    'quorum.ts',
    '.sort((a, b) => b - a)',
    '.sort().reverse()',
  ]),
  mistake(
    'commit',
    "commits an old term's entry by counting",
    /lacks a committed entry, and will overwrite it/,
    ['commit.ts', 'if (server.log.termAt(index) !== server.term) return;', ''],
  ),
  mistake(
    'commit',
    'takes the commit index past the last new entry',
    /committed the stale entries/,
    ['replication.ts', 'prevLogIndex + entries.length));', 'log.lastIndex));'],
  ),
  mistake('commit', 'lets a delayed heartbeat lower the commit index', /commitIndex/, [
    'commit.ts',
    'if (index <= server.commitIndex) return;',
    '',
  ]),
  mistake('commit', 'appends no no-op on winning', /appends a no-op/, [
    'election.ts',
    "appendEntry(server, { kind: 'noop' });",
    '',
  ]),
  mistake('commit', 'lets a late reply lower match', /must not lower `match`/, [
    'replication.ts',
    'Math.max(follower.match, request.prevLogIndex + request.entries.length)',
    'request.prevLogIndex + request.entries.length',
  ]),

  mistake('persistence', 'does not save its vote', /vote left before it was on disk/, [
    'election.ts',
    '    server.storage.saveVote(server.term, server.votedFor);\n    // #endregion',
    '    server.storage.saveVote(server.term, undefined);\n    // #endregion',
  ]),
  mistake(
    'persistence',
    'does not save a term in which it has not voted',
    /term left before it was on disk/,
    ['terms.ts', 'server.storage.saveVote(server.term, server.votedFor);', ''],
  ),
  mistake('persistence', 'replies before the sync', /before it was on disk/, [
    'persistence.ts',
    'await server.storage.synced();',
    '',
  ]),
  mistake(
    'persistence',
    'asks for votes before its own is on disk',
    /asked for votes in term 2 while its disk/,
    [
      'election.ts',
      'server.afterSync(() => requestVotes(server, request));',
      'requestVotes(server, request);',
    ],
  ),
  mistake(
    'persistence',
    "counts the leader's copy before the sync",
    /before a majority had it on disk/,
    ['replication.ts', 'server.afterSync(countOwnCopy);', 'countOwnCopy();'],
  ),
  mistake(
    'persistence',
    "counts the leader's whole log after any sync",
    /before a majority had it on disk/,
    [
      'replication.ts',
      'leadership.ownMatch = entry.index;',
      'leadership.ownMatch = server.log.lastIndex;',
    ],
  ),
  mistake('persistence', 'leaves truncated entries on the disk', /truncated has come back/, [
    'storage.ts',
    'this.deleteAfter(last.index);',
    '',
  ]),
  mistake(
    'persistence',
    "saves a delayed request's entries as the end of the log",
    /Save only what the merge added|before it was on disk/,
    [
      'replication.ts',
      'server.storage.saveEntries(log.merge(entries));',
      'log.merge(entries);\n  server.storage.saveEntries(entries);',
    ],
  ),
  mistake('persistence', 'recovers the term and not the vote', /restarted, and voted for n3/, [
    'persistence.ts',
    'server.votedFor = saved.votedFor;',
    '',
  ]),
  mistake(
    'persistence',
    'builds its vote request after the sync',
    /Build the request before the wait/,
    [
      'election.ts',
      'afterSync(() => requestVotes(server, request))',
      'afterSync(() => requestVotes(server, voteRequest(server, server.term)))',
    ],
  ),

  mistake('prevote', 'enters the term of a pre-vote request', /pre-vote/, [
    'prevote.ts',
    'return { term: server.term, granted };',
    'observeTerm(server, request.term);\n  return { term: server.term, granted };',
  ]),
  mistake('prevote', 'grants pre-votes against a live leader', /granted a pre-vote against it/, [
    'terms.ts',
    'server.leaderHeardAt = server.env.clock.now();',
    '',
  ]),
  mistake('prevote', 'grants pre-votes while it leads', /against itself/, [
    'prevote.ts',
    "server.role === 'leader' || ",
    '',
  ]),
  mistake('prevote', 'ignores the term in a refusal', /ask about term 2 forever/, [
    'prevote.ts',
    'observeTerm(server, reply.term);',
    '',
  ]),
  mistake(
    'prevote',
    'forgets its vote when check-quorum steps it down',
    /voted for n2 in that same term/,
    [
      'terms.ts',
      "server.become('follower');",
      "server.become('follower');\n  server.votedFor = undefined;",
    ],
  ),

  mistake(
    'snapshots',
    'lets an old snapshot roll its state back',
    /old snapshot rolled a server back/,
    ['snapshots.ts', 'if (base.index <= server.commitIndex) return { term, received: count };', ''],
  ),
  mistake('snapshots', 'takes a repeated chunk twice', /chunk/, [
    'snapshots.ts',
    'request.position === chunks.length',
    'request.position <= chunks.length',
  ]),
  mistake('snapshots', "mixes two leaders' chunks", /from another leader/, [
    'snapshots.ts',
    'server.download?.term !== term || server.download.index !== base.index',
    'server.download?.index !== base.index',
  ]),
  mistake(
    'snapshots',
    'drops the whole log on installing a snapshot',
    /had acknowledged entries 5 and 6|removed/,
    ['snapshots.ts', 'server.log.compact(snapshot.base);', 'server.log.reset(snapshot.base, []);'],
  ),
  mistake(
    'snapshots',
    'leaves entries that a snapshot defeated on the disk',
    /came back from the disk/,
    ['snapshots.ts', 'server.storage.deleteAfter(server.log.lastIndex);', ''],
  ),
  mistake('snapshots', 'keeps its own older snapshot over a newer one', /kept the older one/, [
    'snapshots.ts',
    'if (snapshot.base.index <= server.snapshot.base.index) return;',
    '',
  ]),

  mistake('membership', 'makes two membership changes at once', /two membership changes at once/, [
    'membership.ts',
    'if (server.configuration.index > server.commitIndex) {',
    'if (false) {',
  ]),
  mistake(
    'membership',
    'changes members before committing in its own term',
    /before it had committed an entry of its own term/,
    [
      'membership.ts',
      'await server.requireLeadership().until(() => hasCommittedInTerm(server));',
      '',
    ],
  ),
  mistake('membership', 'gives a new server its vote at once', /already a voter/, [
    'membership.ts',
    'if (!isVoter(server.configuration, id)) {',
    'if (false) {',
  ]),
  mistake('membership', 'steps down before its removal is committed', /must lead on|too soon/, [
    'membership.ts',
    'configuration.index <= server.commitIndex && ',
    '',
  ]),
  mistake('membership', 'never campaigns once its removal is in its log', /must campaign/, [
    'membership.ts',
    'return configuration.index > server.commitIndex && isVoter(previous, id);',
    'return false;',
  ]),
  mistake(
    'membership',
    'refuses writes for ever after a failed transfer',
    /After the failed transfer/,
    ['transfer.ts', 'leadership.transferring = false;', ''],
  ),
  mistake(
    'membership',
    'assumes that a new server is still a follower',
    /removed while addVoter waited/,
    [
      'membership.ts',
      '(leadership.followers.get(id)?.match ?? 0)',
      'leadership.follower(id).match',
    ],
  ),
  mistake(
    'membership',
    'takes any progress for having caught up',
    /lacks the entry that added it/,
    ['membership.ts', '>= added', '> 0'],
  ),
  mistake('membership', 'leads on after giving up its vote', /has no vote, and that is committed/, [
    'membership.ts',
    '!isVoter(configuration, server.id)',
    '!configuration.members.some(({ id }) => id === server.id)',
  ]),
  mistake(
    'membership',
    'hands over once the successor has what is committed',
    /not n1's whole log/,
    ['transfer.ts', '=== server.log.lastIndex', '>= server.commitIndex'],
  ),

  mistake('reads', 'serves a read as a deposed leader', /deposed, and served a read/, [
    'reads.ts',
    'await leadership.until(() => hasMajority(server.configuration, hasConfirmed));',
    '',
  ]),
  mistake(
    'reads',
    'counts any answer that arrives after the read began',
    /delayed answers to old heartbeats/,
    [
      'reads.ts',
      'const round = startRound(server);',
      'const began = server.env.clock.now();\n  startRound(server);',
    ],
    [
      'reads.ts',
      'leadership.follower(id).round >= round',
      'leadership.follower(id).heardAt > began',
    ],
  ),
  mistake(
    'reads',
    'serves a read before committing in its own term',
    /misses an acknowledged write/,
    ['reads.ts', 'await leadership.until(() => hasCommittedInTerm(server));', ''],
  ),
  mistake('reads', 'waits for an answer to exactly its own round', /has answered a later one/, [
    'reads.ts',
    '.round >= round',
    '.round === round',
  ]),

  mistake('clients', 'applies a retried command again', /retry is not applied again/, [
    'once.ts',
    'if (sequence === latest.sequence) return latest.applied;',
    '',
  ]),
  mistake('clients', 'leaves the client table out of the snapshot', /must still know its clients/, [
    'once.ts',
    'clients: [...this.clients]',
    'clients: []',
  ]),
  mistake('clients', 'numbers each retry afresh', /applied twice/, [
    'client.ts',
    'const answer = await this.attempt(address, method, request);',
    "if ('sequence' in Object(request)) Object.assign(Object(request), { sequence: ++this.sequence });\n      const answer = await this.attempt(address, method, request);",
  ]),
  mistake(
    'clients',
    'reuses the number of a command that timed out',
    /reused the number/,
    ['client.ts', 'const sequence = ++this.sequence;', 'const sequence = this.sequence + 1;'],
    [
      'client.ts',
      "return this.callLeader(Submit, { kind: 'command', client: this.id, sequence, command });",
      "const applied = await this.callLeader(Submit, { kind: 'command', client: this.id, sequence, command });\n    this.sequence = sequence;\n    return applied;",
    ],
  ),
];
