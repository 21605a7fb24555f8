import { once } from 'node:events';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { buildSite } from '../../site/build.ts';
import { serveSite } from '../../site/serve.ts';
import { command } from '../course/command.ts';
import { stopSignal } from '../course/stop.ts';

export async function main(args: string[]): Promise<number> {
  const { serve } = command('site')
    .description('Builds the lessons into site/dist/.')
    .option('--serve', 'serve them on loopback too, with fresh progress on every reload')
    .parse(args, { from: 'user' })
    .opts<{ serve?: true }>();

  const folder = await buildSite();
  if (!serve) {
    console.log(`The site is built. Open ${pathToFileURL(join(folder, 'index.html'))}`);
    return 0;
  }
  const server = await serveSite();
  const stopped = once(stopSignal(), 'abort');
  console.log(`The site is at ${server.url}\nPress Ctrl-C to stop.`);
  await stopped;
  await server.close();
  return 0;
}
