import { RolldownMagicString } from 'rolldown'

const PLAIN = /Literal$|FunctionExpression$|^Identifier$/

const valuesOf = (statement) =>
  statement.type === 'VariableDeclaration' ? statement.declarations.flatMap(({ init }) => init ?? []) : []

/**
 * Loading a file of the library has no side effect, and this says so to bundlers. They would keep an unused constant,
 * and all that it refers to, if working it out takes a call or a property read.
 */
export const shakeable = {
  name: 'shakeable',
  renderChunk(code) {
    const edited = new RolldownMagicString(code)
    for (const { type, start, end } of this.parse(code).body.flatMap(valuesOf)) {
      if (!PLAIN.test(type)) edited.appendLeft(start, '/* @__PURE__ */ (() => (').appendRight(end, '))()')
    }
    return edited.toString()
  },
}
