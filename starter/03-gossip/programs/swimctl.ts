import { Command } from 'commander';
import { type Address, type Method, Rpc } from '#kit';
import { addressFlag, runProgram } from '#kit/program';
import { realEnv } from '#kit/real';
import { ListEvents, type ListedMember, ListMembers, SendEvent } from './control.ts';

const TIMEOUT = 10_000;

const rpc = new Rpc(realEnv({ name: 'swimctl', log: false }));

const program = new Command('swimctl')
  .description('Asks one swimnode what it knows.')
  .option('--node <address>', 'the swimnode to ask', addressFlag, 'localhost:7001');

function ask<Request, Reply>(method: Method<Request, Reply>, request: Request): Promise<Reply> {
  return rpc.call(program.opts<{ node: Address }>().node, method, request, TIMEOUT);
}

/** Names, tags and events come from other machines, and must not be able to drive the terminal. */
function print(line: string): void {
  console.log(
    line
      .trimEnd()
      .replace(/\p{Cc}/gu, (code) => `\\x${code.charCodeAt(0).toString(16).padStart(2, '0')}`),
  );
}

function columnsOf({ name, status, address, tags, age }: ListedMember): string[] {
  const notes = Object.entries(tags)
    .map(([key, value]) => `${key}=${value}`)
    .sort();
  const detected = status === 'failed' ? `(detected: ${(age / 1000).toFixed(1)}s ago)` : '';
  return [
    name,
    status === 'failed' ? 'dead' : status,
    address,
    `${notes.join(',')} ${detected}`.trim(),
  ];
}

function localTime(time: number): string {
  const shifted = new Date(time - new Date(time).getTimezoneOffset() * 60_000);
  return shifted.toISOString().slice(0, 19).replace('T', ' ');
}

program
  .command('members')
  .description('list the members')
  .action(async () => {
    const members = await ask(ListMembers, undefined);
    const rows = members
      .sort((a, b) => a.name.localeCompare(b.name, 'en', { numeric: true }))
      .map(columnsOf);
    const width = (column: number): number =>
      Math.max(...rows.map((row) => row[column]?.length ?? 0));
    for (const row of rows) print(row.map((cell, column) => cell.padEnd(width(column))).join('  '));
  });

program
  .command('event')
  .description('send an event to every member')
  .argument('<name>')
  .argument('[payload]', '', '')
  .action(async (name: string, payload: string) => {
    const count = await ask(SendEvent, { name, payload });
    print(`Event broadcast to ${count} ${count === 1 ? 'node' : 'nodes'}`);
  });

program
  .command('events')
  .description('list the events that the node has received')
  .action(async () => {
    for (const { at, name, payload } of await ask(ListEvents, undefined)) {
      print(`[${localTime(at)}] ${name} ${payload}`);
    }
  });

await runProgram(program, () => rpc.close());
