import { dirname, join, sep } from 'node:path';
import ts from 'typescript';
import type { Chapter } from '../course/chapters.ts';
import { referenceFolder } from '../course/code.ts';
import { ROOT } from '../course/paths.ts';
import { stageFiles } from '../starter/stage.ts';

const MOST_SHOWN = 10;

/**
 * What the type checker says against any stage of the chapter. All the stages make one program, so
 * that the kit and the packages are read once.
 */
export function typeErrors(chapter: Chapter): string | undefined {
  const files = stagesBesideReference(chapter);
  const options = compilerOptions();
  const roots = [...files.keys()].filter((path) => path.endsWith('.ts'));
  const program = ts.createProgram(roots, options, hostWith(files, options));
  const errors = roots.flatMap((path) => {
    const file = program.getSourceFile(path);
    return [...program.getSyntacticDiagnostics(file), ...program.getSemanticDiagnostics(file)];
  });
  if (errors.length === 0) return undefined;
  const rest = errors.length > MOST_SHOWN ? [`and ${errors.length - MOST_SHOWN} more`] : [];
  return [...errors.slice(0, MOST_SHOWN).map(describe), ...rest].join('\n');
}

/** Paths such as `solutions/02-raft@3/log.ts`, never written, from which every import resolves. */
function stagesBesideReference(chapter: Chapter): Map<string, string> {
  const folder = referenceFolder(chapter.id).replaceAll(sep, '/');
  const files = new Map<string, string>();
  for (let k = 0; k <= chapter.steps.length; k++) {
    for (const [path, text] of stageFiles(chapter, k)) files.set(`${folder}@${k}/${path}`, text);
  }
  return files;
}

function compilerOptions(): ts.CompilerOptions {
  const file = join(ROOT, 'tsconfig.json');
  const { config } = ts.readConfigFile(file, ts.sys.readFile);
  return ts.convertCompilerOptionsFromJson(config.compilerOptions, ROOT, file).options;
}

function hostWith(files: Map<string, string>, options: ts.CompilerOptions): ts.CompilerHost {
  const folders = new Set([...files.keys()].map(dirname));
  return Object.assign(ts.createCompilerHost(options), {
    jsDocParsingMode: ts.JSDocParsingMode.ParseForTypeErrors,
    getCurrentDirectory: () => ROOT,
    directoryExists: (path: string) => folders.has(path) || ts.sys.directoryExists(path),
    fileExists: (path: string) => files.has(path) || ts.sys.fileExists(path),
    readFile: (path: string) => files.get(path) ?? ts.sys.readFile(path),
  });
}

/** A stage is not on disk to look at, so the line is quoted. */
function describe({ file, start = 0, messageText }: ts.Diagnostic): string {
  const message = ts.flattenDiagnosticMessageText(messageText, '\n');
  if (!file) return message;
  const [, stage, path] = /.*@(\d+)\/(.*)$/.exec(file.fileName) ?? [];
  const { line } = file.getLineAndCharacterOfPosition(start);
  return `Stage ${stage}, ${path}:${line + 1}: ${message}\n  ${file.text.split('\n')[line]?.trim()}`;
}
