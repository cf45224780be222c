import { isName, isObject } from '../descriptors/fields.js'
import { isModule, type Module } from '../descriptors/module.js'
import { badConfig, fault } from '../problems/errors.js'
import { fieldOf, messageOf, quote } from '../problems/text.js'
import { findUpwards, manifestOf, searchFolders } from './packages.js'
import { fs, path, url } from './platform.js'

const WRONG_LOADER = /^ERR_(REQUIRE_(ESM|ASYNC_MODULE|CYCLE_MODULE)|VM_DYNAMIC_IMPORT_CALLBACK_MISSING)/

function readManifest(file: string): unknown {
  try {
    return JSON.parse(
      fs()
        .readFileSync(file, 'utf8')
        .replace(/^\ufeff/, ''),
    )
  } catch (error) {
    throw badConfig(file, `it cannot be read (${messageOf(error)}). Repair or reinstall it.`)
  }
}

/**
 * Loads a starter's file as the program would have, since under tsx `require` makes a second copy of an ES module, with
 * other tokens. Where that way is closed, as `import()` is in Jest, it takes the other.
 */
async function load(file: string, manifest: string, type: unknown): Promise<unknown> {
  const require = process.getBuiltinModule('node:module').createRequire(manifest)
  const folder = path().dirname(manifest) + path().sep
  const resolved = require.resolve(path().resolve(folder, file))
  const isEsModule = (name: string): boolean => (type === 'module' ? /\.m?[jt]s$/ : /\.m[jt]s$/).test(name)
  const wasRequired = (): boolean =>
    Object.keys(require.cache).some((name) => name.startsWith(folder) && isEsModule(name))

  const byRequire = async (): Promise<unknown> => require(resolved)
  const byImport = (): Promise<unknown> =>
    import(/* webpackIgnore: true */ /* @vite-ignore */ url().pathToFileURL(resolved).href)
  const [first, second] = isEsModule(resolved) && !wasRequired() ? [byImport, byRequire] : [byRequire, byImport]
  return first().catch((error: unknown) => {
    if (!WRONG_LOADER.test(String(fieldOf(error, 'code')))) throw error
    return second()
  })
}

/** The exports marked `autoConfigure`; or else the default export, taken as one. */
function autoConfigurationsIn(exported: unknown): Module[] {
  const main = [exported, fieldOf(exported, 'default')].flat().filter(isModule)
  const named = isObject(exported) && !isModule(exported) ? Object.values(exported).filter(isModule) : []
  const marked = [...main, ...named].filter((module) => module.autoConfigure !== undefined)
  // Not `seal`, which would pass off a second copy's module as this one's.
  return marked.length > 0 ? marked : main.map((module) => Object.freeze({ ...module, autoConfigure: {} }))
}

async function modulesOf(name: string, manifest: string): Promise<Module[]> {
  const fields = readManifest(manifest)
  const declared = fieldOf(fieldOf(fields, 'runnerbean'), 'autoConfigure') ?? []
  const files: unknown[] = [declared].flat()
  const origin = `${name}/package.json`
  if (!files.every(isName)) throw badConfig(origin, 'runnerbean.autoConfigure must be a path, or a list of paths.')
  const modules: Module[] = []
  for (const file of files) {
    const exported = await load(file, manifest, fieldOf(fields, 'type')).catch((cause: unknown) => {
      throw fault({ _tag: 'HookFailed', bean: file, module: name, hook: 'load', cause })
    })
    const found = autoConfigurationsIn(exported)
    if (found.length === 0)
      throw badConfig(origin, `${quote(file)} exports no auto-configuration. Export a module from it.`)
    modules.push(...found)
  }
  return modules
}

export interface Discovery {
  /** The package.json whose dependencies were searched. */
  readonly manifest: string
  /** The dependencies that declare auto-configurations. */
  readonly starters: readonly string[]
  readonly modules: readonly Module[]
}

/** Loads the auto-configurations that the project's direct dependencies declare. Throws a `Fault`. */
export async function discoverModules(cwd: string): Promise<Discovery> {
  const project = searchFolders(cwd)
    .map((folder) => findUpwards(folder, 'package.json'))
    .find(isName)
  if (project === undefined)
    throw badConfig(cwd, 'discover() found no package.json here or above. Start in the project.')
  const manifest = readManifest(project)
  const names = ['dependencies', 'optionalDependencies'].flatMap((field) => Object.keys(fieldOf(manifest, field) ?? {}))
  const modules: Module[] = []
  const starters: string[] = []
  for (const name of new Set(names)) {
    const installed = manifestOf(name, path().dirname(fs().realpathSync(project)))
    // With the links of pnpm, a package finds its own dependencies only from its real folder.
    const found = installed === undefined ? [] : await modulesOf(name, fs().realpathSync(installed))
    if (found.length > 0) starters.push(name)
    modules.push(...found)
  }
  return { manifest: project, starters, modules }
}
