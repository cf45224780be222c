/**
 * Writes the public surface of dist/ to .config/runnerbean.api.md, or to the file given as the argument. The entries
 * share most of their types, so they go in one report, each as a namespace.
 */
import { copyFileSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { dirname, join, relative } from 'node:path'
import { fileURLToPath } from 'node:url'
import { Extractor, ExtractorConfig } from '@microsoft/api-extractor'

const root = join(dirname(fileURLToPath(import.meta.url)), '..')
const packageJsonFullPath = join(root, 'package.json')
const [destination = join(root, '.config', 'runnerbean.api.md')] = process.argv.slice(2)
const scratch = mkdtempSync(join(tmpdir(), 'runnerbean-api-'))

function namespaceOf([subpath, conditions]) {
  const path = relative(scratch, join(root, conditions.default.types.replace(/\.d\.ts$/, '.js'))).replaceAll('\\', '/')
  return `export * as ${`runnerbean${subpath.slice(1)}`.replace('/', '_')} from './${path}'\n`
}

function configFor(entry) {
  const compilerOptions = {
    strict: true,
    module: 'node16',
    target: 'es2022',
    types: ['node'],
    typeRoots: [join(root, 'node_modules', '@types')],
  }
  const ignored = { default: { logLevel: 'none' } }
  return ExtractorConfig.prepare({
    packageJsonFullPath,
    configObject: {
      projectFolder: root,
      mainEntryPointFilePath: entry,
      newlineKind: 'lf',
      compiler: { overrideTsconfig: { compilerOptions, files: [entry] } },
      apiReport: { enabled: true, reportFolder: scratch, reportTempFolder: scratch, includeForgottenExports: true },
      messages: {
        compilerMessageReporting: { default: { logLevel: 'error' } },
        extractorMessageReporting: ignored,
        tsdocMessageReporting: ignored,
      },
    },
  })
}

try {
  const { exports } = JSON.parse(readFileSync(packageJsonFullPath, 'utf8'))
  const entries = Object.entries(exports).filter(([subpath]) => subpath !== './package.json')
  const entry = join(scratch, 'entries.d.ts')
  writeFileSync(entry, entries.map(namespaceOf).join(''))
  const { succeeded } = Extractor.invoke(configFor(entry), {
    localBuild: true,
    messageCallback: (message) => (message.handled = message.logLevel !== 'error'),
  })
  if (succeeded) copyFileSync(join(scratch, 'runnerbean.api.md'), destination)
  else process.exitCode = 1
} finally {
  rmSync(scratch, { recursive: true, force: true })
}
