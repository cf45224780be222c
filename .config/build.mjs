/**
 * Builds dist/, with an entry for each of the package's `exports`. The library is built twice: as CommonJS for Node and
 * Jest, and as ES modules for everything else. build/entries.mjs sees to it that a program reaches only one of them.
 */
import { mkdirSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { build } from 'rolldown'
import { writeDeclarations } from './build/declarations.mjs'
import { deferred, DEFERRED_ENTRIES } from './build/deferred.mjs'
import { entryFiles, KEEP_FIRST_COPY } from './build/entries.mjs'
import { requiredPeers } from './build/required-peers.mjs'
import { shakeable } from './build/shakeable.mjs'
import { dist, entries, manifest, root } from './build/project.mjs'
import { bundledPackages, noticesFor, vendorPath } from './build/vendor.mjs'

/** Loading fp-ts takes longer than starting most applications, so the few functions in use are bundled. */
const external = Object.keys({ ...manifest.dependencies, ...manifest.peerDependencies }).filter(
  (name) => name !== 'fp-ts',
)

const bundle = ({ plugins = [], ...options }) =>
  build({
    cwd: root,
    input: entries,
    external,
    // The browser builds of the bundled packages are ES modules that need nothing from Node.
    platform: 'neutral',
    resolve: { mainFields: ['module', 'main'] },
    transform: { target: 'es2023' },
    treeshake: { moduleSideEffects: false },
    plugins: [bundledPackages, ...plugins],
    onLog: (level, log, handle) => handle(level === 'warn' ? 'error' : level, log),
    checks: { pluginTimings: false },
    ...options,
  })

const withAllItNeeds = ([name, source]) => ({ name, test: (id) => id === source })

/** Every file takes time to load, so each thing that is loaded as a whole is one file. */
const commonJs = () =>
  bundle({
    input: { ...entries, ...DEFERRED_ENTRIES },
    plugins: [deferred, requiredPeers],
    preserveEntrySignatures: 'allow-extension',
    output: {
      dir: join(dist, 'cjs'),
      format: 'cjs',
      sourcemap: true,
      strict: true,
      esModule: false,
      externalLiveBindings: false,
      generatedCode: { symbols: false },
      comments: false,
      // One character outside ASCII makes Node decode a whole file into twice the memory, which slows a cold start.
      charset: 'ascii',
      footer: ({ name }) => (name === 'index' ? KEEP_FIRST_COPY : ''),
      chunkFileNames: '[name].js',
      codeSplitting: {
        groups: Object.entries({ index: entries.index, ...DEFERRED_ENTRIES }).map(withAllItNeeds),
      },
    },
  })

/**
 * A file for each source file, as a whole file is what bundlers leave out most surely. Each has the name of its source
 * and reads much like it, so these need no source maps.
 */
const esModules = () =>
  bundle({
    plugins: [shakeable],
    output: {
      dir: join(dist, 'esm'),
      format: 'esm',
      // Its last pass would leave imports of no names, of which bundlers warn.
      minify: false,
      preserveModules: true,
      preserveModulesRoot: join(root, 'lib'),
      comments: { jsdoc: false },
      entryFileNames: ({ facadeModuleId, name }) => `${vendorPath(facadeModuleId) ?? name}.mjs`,
    },
  })

rmSync(dist, { recursive: true, force: true })
mkdirSync(dist)

const [, { output }] = await Promise.all([commonJs(), esModules()])
const chunks = output.filter(({ type }) => type === 'chunk')

for (const name of Object.keys(entries)) {
  const { exports } = chunks.find(({ fileName }) => fileName === `${name}.mjs`)
  const files = entryFiles({ name, exports, file: `cjs/${name}.js` })
  for (const [file, text] of Object.entries(files)) writeFileSync(join(dist, file), text)
}
writeFileSync(join(dist, 'THIRD-PARTY-NOTICES.txt'), noticesFor(chunks.flatMap(({ moduleIds }) => moduleIds)))

if (!process.argv.includes('--no-types')) writeDeclarations()
