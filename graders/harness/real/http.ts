import { messageOf } from '#kit';
import { Unmet } from '../check.ts';
import { commandLine } from './transcript.ts';

export interface Answer {
  readonly status: number;
  readonly text: string;
  /** The body as JSON, or `undefined` if it is not JSON. */
  readonly json: unknown;
}

export function curlLine(method: string, url: string, body: string | undefined): string {
  const verb = method === 'GET' ? [] : ['-X', method];
  return commandLine(['curl', ...verb, url, ...(body === undefined ? [] : ['-d', body])]);
}

/** Sends one request on a connection of its own, as curl does. Like curl, it assumes `http://`. */
export async function request(
  method: string,
  url: string,
  body: string | undefined,
  patience: number,
): Promise<Answer> {
  const target = new URL(url.includes('://') ? url : `http://${url}`);
  // Our programs listen there, whatever this machine's resolver makes of the name.
  if (target.hostname === 'localhost') target.hostname = '127.0.0.1';
  const signal = AbortSignal.timeout(patience);
  try {
    const headers = { connection: 'close' };
    const response = await fetch(target, { method, body, headers, signal, redirect: 'manual' });
    const text = await response.text();
    return { status: response.status, text, json: parseJson(text) };
  } catch (error) {
    const why = signal.aborted
      ? `none came in ${patience / 1000} s`
      : messageOf((error as Error).cause ?? error);
    throw new Unmet(`Waited for an answer to \`${curlLine(method, url, body)}\`: ${why}.`);
  }
}

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}
