import { once } from 'node:events';
import { createServer, type IncomingMessage, type Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import { posix } from 'node:path';
import { messageOf } from '#kit';
import { decodePath } from './links.ts';
import { renderSite, type Site } from './render.ts';

export interface SiteServer {
  readonly url: string;
  close(): Promise<void>;
}

interface Reply {
  readonly status: number;
  readonly type?: string;
  readonly body: string | Uint8Array;
}

export const DEFAULT_PORT = 4400;
const LOOPBACK = '127.0.0.1';
/** A page elsewhere can point a name of its own at loopback, and so read a learner's code. */
const LOCAL_HOST = /^(127\.0\.0\.1|localhost)(:\d+)?$/i;
const TYPES: Readonly<Record<string, string>> = {
  '.html': 'text/html; charset=utf-8',
  '.css': 'text/css; charset=utf-8',
  '.svg': 'image/svg+xml',
  '.png': 'image/png',
};

/**
 * Serves the site on loopback, on a free port if this one is taken. It answers from memory, never
 * from a path on disk, and renders afresh for each page so that progress is current.
 */
export async function serveSite(port = DEFAULT_PORT): Promise<SiteServer> {
  let latest: Site | undefined;
  const siteFor = async (path: string): Promise<Site> => {
    if (!latest || path.endsWith('.html')) latest = await renderSite();
    return latest;
  };
  const server = createServer((request, response) => {
    void answer(request, siteFor)
      .catch(
        (error): Reply => ({ status: 500, body: `Cannot build the site: ${messageOf(error)}` }),
      )
      .then(({ status, type = 'text/plain; charset=utf-8', body }) => {
        response.writeHead(status, { 'content-type': type, 'cache-control': 'no-store' }).end(body);
      });
  });
  await listen(server, port);
  return {
    url: `http://${LOOPBACK}:${(server.address() as AddressInfo).port}/`,
    async close() {
      const closed = new Promise((resolve) => server.close(resolve));
      server.closeAllConnections();
      await closed;
    },
  };
}

async function answer(
  { headers, url = '/' }: IncomingMessage,
  siteFor: (path: string) => Promise<Site>,
): Promise<Reply> {
  if (!LOCAL_HOST.test(headers.host ?? '')) {
    return { status: 403, body: `This site answers only as ${LOOPBACK} or localhost.` };
  }
  const path = decodePath(url.replace(/\?.*/, '')).replace(/\/$/, '/index.html').slice(1);
  const body = (await siteFor(path)).get(path);
  if (body === undefined) return { status: 404, body: 'The site has no such page.' };
  return { status: 200, type: TYPES[posix.extname(path)] ?? 'application/octet-stream', body };
}

async function listen(server: Server, port: number): Promise<void> {
  try {
    await once(server.listen(port, LOOPBACK), 'listening');
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    if (code !== 'EADDRINUSE' && code !== 'EACCES') throw error;
    await once(server.listen(0, LOOPBACK), 'listening');
  }
}
