import { Argument, Command } from 'commander';
import type { Milliseconds } from '#kit';
import { countFlag, runProgram } from '#kit/program';
import { describeMessage, Simulation, type TraceEvent } from '#kit/sim';
import { lostWrite, splitBrain, staleRead } from '../scenarios.ts';
import { SimulatedLab } from '../simulated-lab.ts';
import { holdings, lostWriteVerdict, splitBrainVerdict, staleReadVerdict } from '../verdicts.ts';

const SCENARIOS = {
  'stale-read': { scenario: staleRead, verdict: staleReadVerdict },
  'lost-write': { scenario: lostWrite, verdict: lostWriteVerdict },
  'split-brain': { scenario: splitBrain, verdict: splitBrainVerdict },
};

/** Long enough for the nodes to repair whatever they can. */
const SETTLE: Milliseconds = 5000;

const program = new Command('kvlab')
  .description('Runs one of your scenarios on the simulator, and tells what happened.')
  .addArgument(new Argument('<scenario>').choices(Object.keys(SCENARIOS)))
  .option('--seed <number>', 'the seed that decides every delay', countFlag, 1)
  .option('--messages', 'show every message between the nodes too', false);

function describe(event: TraceEvent): string {
  if (event.kind === 'message') return `to ${event.to}: ${describeMessage(event.bytes)}`;
  return event.kind === 'state' ? `is now ${event.text}` : event.text;
}

function line(event: TraceEvent): string {
  const time = event.time.toFixed(0).padStart(5);
  return `${time} ms  ${event.node ?? '  '}  ${describe(event)}`;
}

await runProgram(program, async () => {
  const { scenario, verdict } = SCENARIOS[program.args[0] as keyof typeof SCENARIOS];
  const { seed, messages } = program.opts<{ seed: number; messages: boolean }>();
  const sim = new Simulation(seed);
  const lab = new SimulatedLab(sim);
  try {
    await sim.run(async () => {
      await scenario(lab);
      sim.note('the script ends, and the lab waits to see what lasts');
      lab.heal();
      await lab.wait(SETTLE);
    });
  } finally {
    const story = sim.trace.events.filter(({ kind }) => messages || kind !== 'message');
    for (const event of story) console.log(line(event));
  }
  console.log(['', 'In the end:', ...holdings(lab), '', verdict(lab)].join('\n'));
});
