import { readFileSync } from 'node:fs';
import { Option } from 'commander';

/** A flag as a program declares it to commander, such as `"--port <port>"`. */
const DECLARED = /"(?:-\w, )?(--[a-z][a-z-]*)( <[^>"]+>)?"/g;
/** npm sets these for every script, so they are no sign that anyone typed them. */
const ALWAYS_SET = new Set(['--cache', '--prefix', '--userconfig', '--globalconfig', '--registry']);

/** The flags that a bundled program appears to take, found without running it. */
export function flagsOf(bundle: string): Option[] {
  const matches = readFileSync(bundle, 'utf8').matchAll(DECLARED);
  const flags = new Map([...matches].map(([, flag = '', value = '']) => [flag, value]));
  return [...flags]
    .filter(([flag]) => !ALWAYS_SET.has(flag))
    .map(([flag, value]) => new Option(flag + value));
}
