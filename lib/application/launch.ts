import type { Host } from '../context/runtime/runtime.js'
import { Supervisor } from '../context/lifecycle/supervisor.js'
import type { Module } from '../descriptors/module.js'
import type { Files } from '../environment/config/files.js'
import type { Variables } from '../environment/variables.js'
import { platform } from '../node/async-context.js'
import type { Discovery } from '../node/discovery.js'
import { nodeFiles } from '../node/files.js'
import { installedIn } from '../node/packages.js'
import { processVariables, workingFolder } from '../node/platform.js'
import type { Blueprint } from '../plan/blueprint.js'
import type { StartOptions } from './options.js'
import { type Output, outputOf } from './output.js'
import type { AppSpec, Mode } from './app-spec.js'

/** One run of an application: its arguments, variables and files, and what has been found out so far. */
export interface Launch {
  readonly appSpec: AppSpec
  readonly mode: Mode
  readonly supervisor: Supervisor
  readonly argv: readonly string[]
  readonly variables: Variables
  readonly cwd: string
  readonly files: Files | undefined
  readonly isInstalled: (name: string) => boolean
  readonly output: Output
  readonly parentBlueprint: Blueprint | undefined
  readonly warnings: string[]
  /** The application's modules, and those that discovery and initializers add. */
  modules: readonly Module[]
  /** The modules that are not ruled out so far. */
  candidates: readonly Module[]
  /** What `discover()` has found. */
  discovery?: Discovery
}

export function launchOf(
  appSpec: AppSpec,
  options: StartOptions,
  mode: Mode & Pick<Host, 'turnEventLoop' | 'exitCodeOf'>,
): Launch {
  const { name, parent, modules } = appSpec
  const argv = options.argv ?? parent?.blueprint.args.source ?? []
  const variables = options.env ?? processVariables()
  const cwd = workingFolder(options.cwd)
  const warnings: string[] = []
  const output = outputOf(appSpec, mode, argv, variables)
  const aroundCall = mode.aroundCall ?? parent?.runtime.host.aroundCall
  return {
    appSpec,
    mode,
    supervisor: new Supervisor(
      { ...mode, aroundCall, name, log: output.log, platform, signal: options.signal },
      parent,
    ),
    argv,
    variables,
    cwd,
    files: mode.withoutFiles ? undefined : nodeFiles(cwd, (warning) => warnings.push(warning)),
    isInstalled: installedIn(cwd),
    output,
    parentBlueprint: parent?.blueprint,
    warnings,
    modules,
    candidates: modules,
  }
}
