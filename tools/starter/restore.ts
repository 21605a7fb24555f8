import { cpSync, existsSync, mkdirSync, readdirSync, realpathSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { messageOf } from '../../kit/errors.ts';
import type { Chapter } from '../course/chapters.ts';
import { starterFolder } from '../course/code.ts';
import { Refusal } from '../course/errors.ts';
import { STATE } from '../course/paths.ts';
import { writeFiles } from './files.ts';
import { manifestOf, writeManifest } from './manifest.ts';
import { stageFiles } from './stage.ts';

const BACKUPS = join(STATE, 'backups');

/** Puts the skeleton back. Gives the folder that holds whatever was there, if anything was. */
export function restoreSkeleton(chapter: Chapter): string | undefined {
  const skeleton = stageFiles(chapter, 0);
  const folder = starterFolder(chapter.id);
  const names = existsSync(folder) ? readdirSync(folder) : [];
  const backup = names.length > 0 ? backUp(chapter) : undefined;

  // The folder itself stays, since a watcher or a terminal may have it open.
  for (const name of names) rmSync(join(folder, name), { recursive: true });
  writeFiles(folder, skeleton);
  writeManifest(chapter, manifestOf(skeleton));
  return backup;
}

function backUp(chapter: Chapter): string {
  try {
    const backup = newBackupFolder(chapter);
    const options = { recursive: true, preserveTimestamps: true };
    cpSync(realpathSync(starterFolder(chapter.id)), backup, options);
    return backup;
  } catch (cause) {
    throw new Refusal(`Nothing was reset, because the backup failed: ${messageOf(cause)}`);
  }
}

/** Backups count up from 1. Making the folder fails if it exists, so none is ever written over. */
function newBackupFolder(chapter: Chapter): string {
  const parent = join(BACKUPS, chapter.id);
  mkdirSync(parent, { recursive: true });
  const latest = Math.max(0, ...readdirSync(parent).map(Number).filter(Number.isInteger));
  const folder = join(parent, String(latest + 1));
  mkdirSync(folder);
  return folder;
}
