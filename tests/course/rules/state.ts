import ts from 'typescript';

const COLLECTION = /^((Weak)?(Map|Set)|Array)$/;
const READONLY_TYPE = /^(readonly\b|Readonly)/;

/** State that every simulated node would share: top-level variables and static fields. */
export function stateProblems(file: string, text: string): string[] {
  const source = ts.createSourceFile(file, text, ts.ScriptTarget.Latest, true);
  return source.statements.flatMap(declarationsIn).flatMap((declaration) => {
    const subject = `${file}: ${declaration.name.getText()}`;
    if (!isConstant(declaration)) return `${subject} can be reassigned`;
    const { type, initializer } = declaration;
    if (READONLY_TYPE.test(type?.getText() ?? '') || !isCollection(initializer)) return [];
    return `${subject} is a mutable collection; give it a readonly type or "as const"`;
  });
}

type Declaration = ts.VariableDeclaration | ts.PropertyDeclaration;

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

function isCollection(value: ts.Expression | undefined): boolean {
  if (!value) return false;
  if (ts.isAsExpression(value) || ts.isSatisfiesExpression(value)) {
    const type = value.type.getText();
    const isFrozen = ts.isAsExpression(value) && (type === 'const' || READONLY_TYPE.test(type));
    return !isFrozen && isCollection(value.expression);
  }
  if (ts.isNewExpression(value)) return COLLECTION.test(value.expression.getText());
  if (!ts.isObjectLiteralExpression(value)) return ts.isArrayLiteralExpression(value);
  // An empty object is there only to be filled.
  const fields = value.properties.filter(ts.isPropertyAssignment);
  return value.properties.length === 0 || fields.some((field) => isCollection(field.initializer));
}
