export type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
export { bodyBytes, bodyText, createHttp, MAX_BODY_BYTES } from './server.ts';
export { sharePort } from './share-port.ts';
