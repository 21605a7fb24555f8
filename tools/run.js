// The way into every command. It is plain JavaScript, in syntax that old versions of Node can read,
// because it has to work before anything is installed.
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import nodeModule from 'node:module';
import { dirname, join, relative } from 'node:path';
import { fileURLToPath } from 'node:url';
import { isMainThread } from 'node:worker_threads';

const ROOT = dirname(dirname(fileURLToPath(import.meta.url)));
const MODULES = join(ROOT, 'node_modules');
const COMPILED = join(ROOT, '.workbook', 'cache', 'tools');

/** @type {import('esbuild').TransformOptions} */
const COMPILER_OPTIONS = {
  loader: 'ts',
  target: 'node20',
  sourcemap: 'inline',
  sourcesContent: false,
  tsconfigRaw: { compilerOptions: { verbatimModuleSyntax: true } },
};

/**
 * @param {string} message
 * @returns {never}
 */
function quit(message) {
  console.error(message);
  process.exit(1);
}

/** @returns {void} */
function checkNode() {
  const [major = 0, minor = 0] = process.versions.node.split('.').map(Number);
  // Vite, which the grader runs on, lacks what it needs from 21.0 to 22.11.
  if (major > 22 || (major === 22 && minor >= 12) || (major === 20 && minor >= 19)) return;
  quit(`This workbook needs Node 20.19+ or 22.12+, and this is Node ${process.versions.node}.`);
}

/**
 * @param {string} lockFile
 * @returns {Record<string, { version?: string, optional?: boolean }> | undefined}
 */
function packagesIn(lockFile) {
  try {
    return JSON.parse(fs.readFileSync(lockFile, 'utf8')).packages;
  } catch {
    return undefined;
  }
}

/** @returns {boolean} */
function isInstalled() {
  if (!fs.existsSync(MODULES)) return false;
  // A link leads to another workbook's packages, which are not ours to change.
  if (fs.lstatSync(MODULES).isSymbolicLink()) return true;
  // npm writes this record last, so an install that was cut short has none.
  const installed = packagesIn(join(MODULES, '.package-lock.json'));
  if (!installed) return false;
  return Object.entries(packagesIn(join(ROOT, 'package-lock.json')) || {})
    .filter(([path, { optional }]) => path !== '' && !optional)
    .every(
      ([path, { version }]) =>
        installed[path]?.version === version && fs.existsSync(join(ROOT, path)),
    );
}

/** @returns {void} */
function install() {
  console.error('Installing the packages that the workbook needs.');
  const args = ['install', '--no-save', '--include=optional'];
  // Everything goes to stderr, so that a command's own output can be piped.
  /** @type {import('node:child_process').SpawnSyncOptions} */
  const options = { cwd: ROOT, stdio: ['ignore', 2, 2] };
  const npm = process.env.npm_execpath;
  const { status } = npm?.endsWith('npm-cli.js')
    ? spawnSync(process.execPath, [npm, ...args], options)
    : spawnSync('npm', args, { ...options, shell: process.platform === 'win32' });
  if (status !== 0) quit('The install failed. Get "npm install" to work, then try again.');
}

/**
 * @param {string} text
 * @returns {string}
 */
function hash(text) {
  return createHash('sha256').update(text).digest('hex');
}

/**
 * @param {string} file
 * @returns {Promise<string>}
 */
async function compile(file) {
  const source = fs.readFileSync(file, 'utf8');
  const sourcefile = relative(ROOT, file);
  const options = {
    ...COMPILER_OPTIONS,
    sourcefile,
    sourceRoot: `${relative(dirname(file), ROOT)}/`,
  };
  const cached = join(COMPILED, hash(sourcefile));
  const stamp = `// ${hash(JSON.stringify(options) + source)}\n`;
  const previous = fs.existsSync(cached) ? fs.readFileSync(cached, 'utf8') : '';
  if (previous.startsWith(stamp)) return previous.slice(stamp.length);

  const { code } = await (await import('esbuild')).transform(source, options);
  try {
    const draft = `${cached}.${process.pid}`;
    fs.mkdirSync(COMPILED, { recursive: true });
    fs.writeFileSync(draft, stamp + code);
    fs.renameSync(draft, cached);
  } catch {
    // A workbook that cannot be written to still runs, only more slowly.
  }
  return code;
}

/**
 * Lets Node import TypeScript. tsx would do the same, but its hooks also work on every module of
 * vitest, and that takes longer than grading a step.
 *
 * @type {import('node:module').LoadHook}
 */
export async function load(url, context, nextLoad) {
  if (!/^file:[^?]*\.ts(\?|$)/.test(url)) return nextLoad(url, context);
  return { format: 'module', source: await compile(fileURLToPath(url)), shortCircuit: true };
}

// Node loads this file a second time, on the thread where it runs `load`.
if (isMainThread) {
  checkNode();
  if (!isInstalled()) install();
  nodeModule.register(import.meta.url);
  void import('./cli.ts').then(({ runCommand }) => runCommand(process.argv.slice(2)));
}
