import { join } from 'node:path';
import ts from 'typescript';
import { ROOT } from '../../../tools/course/paths.ts';

type Declaration = ts.VariableDeclaration | ts.PropertyDeclaration;

const COLLECTION = /^((Weak)?(Map|Set)|Array)$/;
const OPTIONS = {
  strict: true,
  module: ts.ModuleKind.NodeNext,
  lib: ['lib.es2023.d.ts'],
  types: [],
};

/** State that every simulated node would share: top-level variables and static fields. */
export function stateProblems(sources: readonly { file: string; text: string }[]): string[] {
  const texts = new Map(sources.map(({ file, text }) => [join(ROOT, file), text]));
  const host = ts.createCompilerHost(OPTIONS, true);
  host.readFile = (path) => texts.get(join(path)) ?? ts.sys.readFile(path);
  const program = ts.createProgram([...texts.keys()], OPTIONS, host);
  const checker = program.getTypeChecker();

  return sources.flatMap(({ file }) => {
    const statements = program.getSourceFile(join(ROOT, file))?.statements;
    if (!statements) return `${file} cannot be read`;
    return statements.flatMap(declarationsIn).flatMap((declaration) => {
      const subject = `${file}: ${declaration.name.getText()}`;
      if (!isConstant(declaration)) return `${subject} can be reassigned`;
      const type = checker.getTypeAtLocation(declaration.name);
      if (!isMutable(checker, type, declaration.initializer)) return [];
      return `${subject} is a mutable collection; give it a readonly type or "as const"`;
    });
  });
}

function declarationsIn(statement: ts.Statement): Declaration[] {
  if (ts.isVariableStatement(statement)) return [...statement.declarationList.declarations];
  if (!ts.isClassDeclaration(statement)) return [];
  return statement.members
    .filter(ts.isPropertyDeclaration)
    .filter((member) => ts.getCombinedModifierFlags(member) & ts.ModifierFlags.Static);
}

function isConstant(declaration: Declaration): boolean {
  return ts.isVariableDeclaration(declaration)
    ? (declaration.parent.flags & ts.NodeFlags.Const) !== 0
    : (ts.getCombinedModifierFlags(declaration) & ts.ModifierFlags.Readonly) !== 0;
}

/** Looks inside an object only as far as its literal goes, and so not into a library's types. */
function isMutable(checker: ts.TypeChecker, type: ts.Type, value?: ts.Expression): boolean {
  if (COLLECTION.test(type.getSymbol()?.name ?? '')) return true;
  if (checker.isTupleType(type)) return type.getProperty('push') !== undefined;
  if (!value || !ts.isObjectLiteralExpression(value)) return false;
  if (checker.getIndexInfosOfType(type).some(({ isReadonly }) => !isReadonly)) return true;
  return value.properties.filter(ts.isPropertyAssignment).some(({ name, initializer }) => {
    const field = type.getProperty(name.getText());
    return field && isMutable(checker, checker.getTypeOfSymbol(field), initializer);
  });
}
