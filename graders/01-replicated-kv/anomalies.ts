import { check } from '../harness/index.ts';
import type { Witness } from './witness.ts';

export function mustShowStaleRead(witness: Witness): void {
  const afterwards = witness.acknowledged.flatMap((write) =>
    witness.reads
      .filter(({ key, began }) => key === write.key && began > write.ended)
      .map((read) => ({ write, read })),
  );
  check(
    afterwards.length > 0,
    'No read began after a write to its key was acknowledged. Await the write, and then read.',
  );
  const outdated = afterwards.filter(({ write, read }) =>
    [write, ...witness.rivalsOf(write, read.ended)].every(({ value }) => value !== read.value),
  );
  check(
    outdated.length > 0,
    'No read was stale: each gave the latest value. Keep a write from reaching the node you read.',
  );
  check(
    outdated.some(({ write, read }) => read.copies.includes(write.value)),
    'A read missed a write, but no running node had that write. It was lost, rather than late.',
  );
}

export function mustShowLostWrite(witness: Witness): void {
  const last = witness.acknowledged.filter((write) => witness.rivalsOf(write).length === 0);
  check(
    last.length > 0,
    'Each acknowledged write has a later or overlapping write to its key. Overwritten is not lost.',
  );
  const died = last.filter((write) => witness.heldByTheDead.has(write));
  check(died.length > 0, 'No node crashed while it held the last acknowledged write to a key.');
  check(
    witness.leaders.length > 0,
    'No leader is running at the end, so the cluster is only down. Promote a follower.',
  );
  const lost = died.filter(({ key, value }) => !witness.copiesOf(key).includes(value));
  check(
    lost.length > 0,
    'No write was lost: a running node still has it. A message outlives its sender: once sent ' +
      'on an open connection, it is delivered when its link heals.',
  );
  check(
    lost.some((write) =>
      witness.reads.some(
        ({ key, began, copies }) =>
          key === write.key && began > write.ended && !copies.includes(write.value),
      ),
    ),
    'A write was lost, but no client noticed. Read its key after the crash.',
  );
}

export function mustShowSplitBrain(witness: Witness): void {
  const { leaders } = witness;
  check(
    leaders.length > 1,
    `Split brain needs two leaders that are running at the end. There are ${leaders.length}.`,
  );
  const contested = witness.acknowledged.filter((write) => write.leaders.length > 1);
  const disputed = (key: string): boolean => {
    const standing = contested.filter(
      (write) =>
        write.key === key && leaders.some((name) => witness.valueOn(name, key) === write.value),
    );
    return new Set(standing.map(({ value }) => value)).size > 1;
  };
  check(
    contested.some(({ key }) => disputed(key)),
    'There are two leaders, but no conflict. While both lead, have each acknowledge a different ' +
      'value for one key.',
  );
}
