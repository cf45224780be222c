import { join } from 'node:path'
import { root } from './project.mjs'

const LOADER = join(root, 'lib/postgres/peers.ts')

/** In CommonJS the optional peers are loaded by `require`, as Jest refuses `import()` unless it is given a flag. */
export const requiredPeers = {
  name: 'required-peers',
  // The two have the same length, so the source map holds.
  transform: (code, id) =>
    id === LOADER ? { code: code.replaceAll('await import(', '     require('), map: null } : null,
}
