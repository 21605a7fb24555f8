import type { LabWrite, SimulatedLab } from './simulated-lab.ts';

// How `kvlab` sums up a story. The grader keeps a record of its own, and is stricter.

/** A line for each running node: its role, and what it holds under each key that was written. */
export function holdings(lab: SimulatedLab): string[] {
  return [...lab.running].map(([name, node]) => {
    const values = keysOf(lab).map((key) => pair(key, node.get(key)));
    return [name, node.status().role.padEnd(8), ...values].join('  ');
  });
}

export function staleReadVerdict(lab: SimulatedLab): string {
  for (const { node, key, value, after } of lab.reads) {
    if (!after || since(lab, after).some((write) => write.value === value)) continue;
    const acknowledged = pair(key, after.value);
    return `A stale read: ${node} gave ${pair(key, value)} after ${acknowledged} was acknowledged.`;
  }
  return 'No stale read: no read missed a write that had been acknowledged before it.';
}

export function lostWriteVerdict(lab: SimulatedLab): string {
  const isHeld = ({ key, value }: LabWrite): boolean =>
    [...lab.running.values()].some((node) => node.get(key) === value);
  const lost = lab.writes.findLast(
    (write) => write.acknowledged && !since(lab, write).some(isHeld),
  );
  return lost
    ? `A lost write: ${pair(lost.key, lost.value)} was acknowledged, and no running node has it.`
    : 'No lost write: a running node has each acknowledged write, or one that replaced it.';
}

export function splitBrainVerdict(lab: SimulatedLab): string {
  const leaders = [...lab.running].filter(([, node]) => node.status().role === 'leader');
  const disputed = keysOf(lab).find(
    (key) => new Set(leaders.map(([, node]) => node.get(key))).size > 1,
  );
  if (disputed === undefined) return 'No split brain: there are no two leaders that disagree.';
  const claims = leaders.map(
    ([name, node]) => `${name} leads with ${pair(disputed, node.get(disputed))}`,
  );
  return `Split brain: ${claims.join(', and ')}.`;
}

/** This write, and the later ones to its key. */
function since({ writes }: SimulatedLab, write: LabWrite): LabWrite[] {
  return writes.slice(writes.indexOf(write)).filter(({ key }) => key === write.key);
}

function keysOf({ writes }: SimulatedLab): string[] {
  return [...new Set(writes.map(({ key }) => key))];
}

function pair(key: string, value: string | undefined): string {
  return value === undefined ? `no ${key}` : `${key}=${JSON.stringify(value)}`;
}
