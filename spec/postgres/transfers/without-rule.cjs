/** Preloaded into the bank, it takes the rule that WITHOUT_RULE names out of the built library as that is loaded. */
const Module = require('node:module')

const [code, replacement] = {
  'a failed joined run dooms the whole': ['level.doom ??= rolledBack(this', 'rolledBack(this'],
  'a commit that rolled back is an error': ['answer.command !== "COMMIT"', 'false'],
  'an ended transaction never falls back': [
    '(this.manager.caller()?.tx ??',
    '((this.manager.caller()?.state === "open" ? this.manager.caller().tx : null) ??',
  ],
  'a connection is always given back': ['client.release(fault', 'fault !== void 0 || client.release(fault'],
}[process.env.WITHOUT_RULE]

const compile = Module.prototype._compile
Module.prototype._compile = function (source, file, ...rest) {
  return compile.call(this, /dist.cjs/.test(file) ? source.replace(code, replacement) : source, file, ...rest)
}
