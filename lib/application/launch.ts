import { Startup, type StartupOptions } from '../context/startup.js'
import type { Module } from '../descriptors/module.js'
import type { Files } from '../environment/config/files.js'
import type { Variables } from '../environment/sources.js'
import { now } from '../node/clock.js'
import { nodeFiles } from '../node/files.js'
import { installedIn } from '../node/packages.js'
import { processVariables, workingFolder } from '../node/platform.js'
import type { Blueprint } from '../plan/blueprint.js'
import type { Mode } from './mode.js'
import type { StartOptions } from './options.js'
import { type Output, outputOf } from './output.js'
import type { Recipe } from './recipe.js'

/** One run of a recipe: its surroundings, and what has been found out so far. */
export class Launch {
  readonly startup: Startup
  readonly argv: readonly string[]
  readonly variables: Variables
  readonly cwd: string
  readonly files: Files | undefined
  readonly isInstalled: (name: string) => boolean
  readonly output: Output
  readonly parentBlueprint: Blueprint | undefined
  readonly warnings: string[] = []
  /** The recipe's modules, and those that discovery and initializers add. */
  modules: readonly Module[]
  /** The modules that are not ruled out so far. */
  candidates: readonly Module[]

  constructor(
    readonly recipe: Recipe,
    options: StartOptions,
    readonly mode: Mode & Pick<StartupOptions, 'breathe' | 'exitCodeOf'>,
  ) {
    this.argv = options.argv ?? []
    this.variables = options.env ?? processVariables()
    this.cwd = workingFolder(options.cwd)
    this.files = mode.withoutFiles ? undefined : nodeFiles(this.cwd, (warning) => this.warnings.push(warning))
    this.isInstalled = installedIn(this.cwd)
    this.modules = this.candidates = recipe.modules
    this.parentBlueprint = recipe.parent?.parts.blueprint
    this.output = outputOf(recipe, mode, this.argv, this.variables)
    this.startup = new Startup({
      ...mode,
      name: recipe.name,
      logger: this.output.log,
      now,
      signal: options.signal,
      parentBus: recipe.parent?.bus,
    })
  }
}
