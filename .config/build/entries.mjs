/**
 * The small files that package.json points to. Keys match by identity, so `import` and `require` must lead to the same
 * build. Users can switch a bundler's `module` condition off, so the ES modules are the default, and it is Node and
 * Jest that are picked out, by `module-sync` and `node-addons`.
 */

/**
 * `import`, under Node and Jest. Importing CommonJS would make Node scan it for names first, which takes 2 ms. `bun
 * build --target=node` has all of Node's conditions, and follows only a plain `require`. The global one is `node -e`'s.
 */
const nodeImport = ({ file, exports }) => `import { createRequire } from 'node:module'
const isBundled = typeof require === 'function' && require !== globalThis.require
export const { ${exports.join(', ')} } = isBundled ? require('./${file}') : createRequire(import.meta.url)('./${file}')
`

/** `require`, under Node and Jest. The file behind it may also export what other files of the build need. */
const nodeRequire = ({ file, exports }) => `'use strict'
const library = require('./${file}')
${exports.map((name) => `exports.${name} = library.${name}\n`).join('')}`

/**
 * `import`, elsewhere. Vitest resolves as a bundler does and then has Node load the file, so the choice is made once
 * more, through `imports`, by whatever does the loading.
 */
const otherImport = ({ name }) => `export * from '#entries/${name}'\n`

/** `require`, elsewhere. Jest's jsdom environment has a bundler's conditions, but cannot load ES modules. */
const otherRequire = ({ name }) => `'use strict'
try {
  module.exports = require('./esm/${name}.mjs')
} catch (error) {
  // Under another name, so that bundlers do not take in the CommonJS build as well.
  const loader = module
  if (typeof loader.require !== 'function') throw error
  module.exports = loader.require('./${name}.js')
}
`

/** The files of one entry, by name. `entry.file` is its CommonJS build. */
export function entryFiles(entry) {
  const { name } = entry
  const types = `export * from './types/${name === 'index' ? name : `${name}/index`}.js'\n`
  return {
    [`${name}.mjs`]: nodeImport(entry),
    [`${name}.js`]: nodeRequire(entry),
    [`${name}.other.mjs`]: otherImport(entry),
    [`${name}.other.js`]: otherRequire(entry),
    [`${name}.d.ts`]: types,
    [`${name}.d.mts`]: types,
  }
}

/**
 * Ends the main CommonJS file. After Jest's `resetModules`, the files that load on first use would run it again, and
 * work with a second copy.
 */
export const KEEP_FIRST_COPY = `const firstCopy = Symbol.for(\`runnerbean \${__filename}\`);
if (firstCopy in globalThis) module.exports = globalThis[firstCopy];
else Reflect.defineProperty(globalThis, firstCopy, { value: exports });`
