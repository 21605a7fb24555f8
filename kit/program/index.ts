export { addressFlag, addressListFlag, countFlag, portFlag } from './flags.ts';
export { runProgram, untilSignal } from './run.ts';
