import type { Env } from '#kit';
import type { Metrics } from '../metrics.ts';
import type { AllowedNetworks } from './cidrs.ts';
import type { Drops } from './drops.ts';
import type { Envelope } from './envelope.ts';
import type { Transport } from './options.ts';

/** What the parts of one `Messenger` share. */
export interface Context {
  readonly env: Env;
  readonly transport: Transport;
  readonly envelope: Envelope;
  readonly networks: AllowedNetworks;
  readonly metrics: Metrics;
  readonly drops: Drops;
}
