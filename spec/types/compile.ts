import { join } from 'node:path'
import ts from 'typescript'
import { tempProject } from '../support/project'

const defaults = {
  strict: true,
  noEmit: true,
  skipLibCheck: true,
  target: ts.ScriptTarget.ES2022,
  module: ts.ModuleKind.Node16,
  lib: ['lib.es2022.d.ts'],
  types: ['node'],
}

/** Type-checks files against the built package, in one program. Gives the messages of each. */
export function compile(files: Record<string, string>, options: ts.CompilerOptions = {}) {
  const folder = tempProject(files)
  const paths = Object.keys(files).map((name) => join(folder, name))
  const program = ts.createProgram(paths, {
    ...defaults,
    ...options,
    typeRoots: [join(folder, 'node_modules', '@types')],
  })
  const messagesOf = (path) => {
    const file = program.getSourceFile(path)
    return [
      ...program.getSyntacticDiagnostics(file),
      ...program.getSemanticDiagnostics(file),
      ...(options.declaration ? program.getDeclarationDiagnostics(file) : []),
    ].map(
      ({ messageText, start }) =>
        `line ${file.getLineAndCharacterOfPosition(start).line + 1}: ${ts.flattenDiagnosticMessageText(messageText, '\n')}`,
    )
  }
  const messages = Object.fromEntries(Object.keys(files).map((name, index) => [name, messagesOf(paths[index])]))
  return { messages, instantiations: program.getInstantiationCount() }
}
