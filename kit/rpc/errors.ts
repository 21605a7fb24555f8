import { ExpectedError } from '../errors.ts';

/** A call gave no answer. The subclass says what the caller may conclude. */
export class RpcError extends ExpectedError {}

/** The request never left, so it certainly had no effect. */
export class Unreachable extends RpcError {}

/** The request left and no reply came. It may have taken effect, or may yet. */
export class NoReply extends RpcError {}

/** The handler threw. `code` is the class name of what it threw. */
export class RemoteError extends RpcError {
  constructor(
    readonly code: string,
    message: string,
  ) {
    super(message);
  }
}
