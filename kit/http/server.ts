import { isUtf8 } from 'node:buffer';
import { maxHeaderSize } from 'node:http';
import fastify, { type FastifyInstance, type FastifyReply, type FastifyRequest } from 'fastify';
import { toText } from '../bytes.ts';
import { BadInput, ExpectedError, messageOf } from '../errors.ts';
import { describeBug } from '../real/bug.ts';
import { plain } from '../real/plain.ts';
import { RemoteError } from '../rpc/errors.ts';
import { NotWrittenYet } from '../todo.ts';

/** Consul's limit for one value. A route can set its own `bodyLimit`. */
export const MAX_BODY_BYTES = 512 * 1024;

/**
 * An HTTP server that leaves every body unparsed, for `bodyText` or `bodyBytes`, and answers
 * whatever a route throws with `{"error": message, "code": name}`.
 */
export function createHttp(): FastifyInstance {
  const http = fastify({
    bodyLimit: MAX_BODY_BYTES,
    requestTimeout: 60_000,
    routerOptions: { maxParamLength: maxHeaderSize },
    frameworkErrors: answerError,
  });

  // `curl -d` calls every body a form, so the content type tells us nothing.
  http.removeAllContentTypeParsers();
  http.addContentTypeParser('*', { parseAs: 'buffer' }, (_, body, done) => done(null, body));
  http.addHook('onRequest', (request, _, done) => {
    if (request.headers['content-type'] !== undefined) delete request.headers['content-type'];
    done();
  });

  http.setErrorHandler(answerError);
  http.setNotFoundHandler(({ method, url }, reply) => {
    reply.code(404).send({ error: `There is no route for ${method} ${url}.`, code: 'NoRoute' });
  });
  return http;
}

/** The request's body, which is empty if there was none. */
export function bodyBytes({ body }: Pick<FastifyRequest, 'body'>): Uint8Array {
  return body instanceof Uint8Array ? plain(body) : new Uint8Array();
}

/** The request's body as text. Throws `BadInput` if it is not UTF-8. */
export function bodyText(request: Pick<FastifyRequest, 'body'>): string {
  const bytes = bodyBytes(request);
  if (!isUtf8(bytes)) throw new BadInput('The body is not UTF-8 text.');
  return toText(bytes);
}

function answerError(error: unknown, request: FastifyRequest, reply: FastifyReply): void {
  const answer = (status: number, code: string, message = messageOf(error)): void =>
    void reply.code(status).type('application/json').send({ error: message, code });

  if (error instanceof ExpectedError) {
    const code = error instanceof RemoteError ? error.code : error.name;
    return answer(code === 'BadInput' ? 400 : 503, code);
  }
  const { statusCode = 500 } = (error ?? {}) as { statusCode?: number };
  if (statusCode === 413) {
    const limit = request.routeOptions.bodyLimit;
    return answer(413, 'BadInput', `The body is over the limit of ${limit} bytes.`);
  }
  if (statusCode >= 400 && statusCode < 500) return answer(statusCode, 'BadInput');

  process.stderr.write(`${request.method} ${request.url} failed: ${describeBug(error)}\n`);
  if (error instanceof NotWrittenYet) answer(501, 'NotWrittenYet');
  else answer(500, 'InternalError');
}
