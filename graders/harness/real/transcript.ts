import { AsyncLocalStorage } from 'node:async_hooks';

/** What a reader of the demo sees, written like a session in a shell. */
export class Transcript {
  text = '';
  private closed = false;
  /** Follows the chain of calls, so that quiet work in the background hides nothing else. */
  private readonly quiet = new AsyncLocalStorage<true>();

  constructor(private readonly onLine: (line: string) => void = () => {}) {}

  get showing(): boolean {
    return !this.closed && !this.quiet.getStore();
  }

  /** Adds each line of the text, after the prefix. */
  show(text: string, prefix = ''): void {
    if (!this.showing || text === '') return;
    for (const line of text.trimEnd().split(/\r?\n/)) {
      this.text += `${prefix}${line}\n`;
      this.onLine(prefix + line);
    }
  }

  quietly<T>(action: () => T): T {
    return this.quiet.run(true, action);
  }

  close(): void {
    this.closed = true;
    // Following calls slows every promise in the process.
    this.quiet.disable();
  }
}

/** The words as one would type them into a shell. For showing only: no shell ever runs them. */
export function commandLine(words: readonly string[]): string {
  return words.map(quote).join(' ');
}

function quote(word: string): string {
  if (/^[\w@%+=:,./-]+$/.test(word)) return word;
  if (!/["$`\\!]/.test(word)) return `"${word}"`;
  return `'${word.replaceAll("'", "'\\''")}'`;
}
