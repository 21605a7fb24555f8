import { messageOf } from '#kit';

/** Follows a promise, so that a test can ask how it stands without waiting for it. */
export class Outcome<T> {
  state: 'pending' | 'resolved' | 'rejected' = 'pending';
  value: T | undefined;
  error: unknown;

  constructor(promise: Promise<T>) {
    promise.then(
      (value) => Object.assign(this, { state: 'resolved', value }),
      (error) => Object.assign(this, { state: 'rejected', error }),
    );
  }

  get settled(): boolean {
    return this.state !== 'pending';
  }

  /** Completes "it …", as in "it is still waiting". */
  toString(): string {
    if (this.state === 'pending') return 'is still waiting';
    if (this.state === 'resolved') return 'succeeded';
    const name = this.error instanceof Error ? this.error.name : 'an error';
    return `failed with ${name} ("${messageOf(this.error)}")`;
  }
}
