import { bodyText, type FastifyInstance, type FastifyReply } from '#kit/http';
import type { Command } from '../command.ts';
import { OutcomeUnknown, TooLarge } from '../errors.ts';
import { MAX_VALUE_BYTES } from '../limits.ts';
import type { KvNode } from '../node.ts';

/** The key is the rest of the path, so it may hold slashes. */
interface Keyed {
  Params: { '*': string };
}

const WRITING = { bodyLimit: MAX_VALUE_BYTES, errorHandler: refuseWrite } as const;

/** Adds the HTTP API. The routes must exist before the node listens, so `node` is a function. */
export function addRoutes(http: FastifyInstance, node: () => KvNode): void {
  http.get<Keyed>('/kv/*', async ({ params: { '*': key } }, reply) => {
    const value = node().get(key);
    if (value !== undefined) return { key, value };
    return reply.code(404).send({ error: `There is no key "${key}".`, code: 'NoKey' });
  });
  http.put<Keyed>('/kv/*', WRITING, (request) =>
    write(node(), { op: 'set', key: request.params['*'], value: bodyText(request) }),
  );
  http.post<Keyed>('/kv/*', WRITING, (request) =>
    write(node(), { op: 'append', key: request.params['*'], value: bodyText(request) }),
  );
  http.delete<Keyed>('/kv/*', WRITING, (request) =>
    write(node(), { op: 'delete', key: request.params['*'] }),
  );

  http.get('/status', async () => node().status());
  http.post('/promote', async () => {
    node().promote();
    return roleOf(node());
  });
  http.post('/follow', async (request) => {
    node().follow(bodyText(request).trim());
    return roleOf(node());
  });
}

async function write(node: KvNode, command: Command): Promise<object> {
  const { replicatedTo } = await node.write(command);
  return { success: true, replicated_to: replicatedTo };
}

/** Answers the errors that have a status of their own, and leaves the rest to the server. */
function refuseWrite(
  thrown: Error & { statusCode?: number },
  _: unknown,
  reply: FastifyReply,
): void {
  const error: unknown =
    thrown.statusCode === 413
      ? new TooLarge(`The value is over the limit of ${MAX_VALUE_BYTES} bytes.`)
      : thrown;
  if (!(error instanceof TooLarge || error instanceof OutcomeUnknown)) throw error;
  // Clients take 503 as leave to try again, which an unknown outcome does not give.
  const status = error instanceof TooLarge ? 413 : 504;
  reply.code(status).send({ error: error.message, code: error.name });
}

function roleOf(node: KvNode): object {
  const { role, leader } = node.status();
  return { role, leader };
}
