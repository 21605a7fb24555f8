import type { Env } from '#kit';

/** Makes a node's calls reject with an error that is no `RpcError`, as a slip in its code would. */
export class PlantedBug {
  readonly error = new TypeError('The grader planted this bug.');
  /** Whether the error has reached `env.trace.bug`, where the given code sends what it catches. */
  reported = false;

  readonly adapt = (env: Env): Env => ({
    ...env,
    network: {
      ...env.network,
      // Thrown at once, because `Rpc` turns a rejection into `Unreachable`.
      connect: () => {
        throw this.error;
      },
    },
    trace: {
      ...env.trace,
      bug: (error) => {
        if (this.isBehind(error)) this.reported = true;
        else env.trace.bug(error);
      },
    },
  });

  private isBehind(error: unknown): boolean {
    return error === this.error || (error instanceof Error && this.isBehind(error.cause));
  }
}
