import { join } from 'node:path';

/** The top of this workbook. */
export const ROOT = join(import.meta.dirname, '..', '..');

/** A learner's own state: progress, traces, backups and caches. Git ignores it. */
export const STATE = join(ROOT, '.workbook');
