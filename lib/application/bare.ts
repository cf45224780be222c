/** `createContext` and `plan`: the container alone, without the files, process and runners of an application. */
import * as E from 'fp-ts/lib/Either.js'
import { pipe } from 'fp-ts/lib/function.js'
import * as TE from 'fp-ts/lib/TaskEither.js'
import { someStrings } from '../arguments/parse.js'
import type { Container } from '../context/container.js'
import { ApplicationContext } from '../context/context.js'
import { orFail, type StartTask, Supervisor } from '../context/lifecycle/supervisor.js'
import type { Context } from '../descriptors/contracts/context.js'
import type { PropertyTree } from '../descriptors/contracts/environment.js'
import type { LoggerMethods } from '../descriptors/contracts/logger.js'
import type { Plan } from '../descriptors/contracts/plan.js'
import { aBoolean, anObject, fieldChecker } from '../descriptors/fields.js'
import { checkModule, type Module } from '../descriptors/module.js'
import type { IfWired } from '../descriptors/wiring.js'
import { bareEnvironment } from '../environment/bare.js'
import { misspeltProfiles } from '../environment/profiles.js'
import { platform } from '../node/async-context.js'
import { installedIn } from '../node/packages.js'
import type { Blueprint } from '../plan/blueprint.js'
import { approve } from '../plan/check.js'
import { describePlan } from '../plan/describe.js'
import { failedToStart, problemsOf, type StartupError } from '../problems/errors.js'
import type { Problems } from '../problems/problem.js'
import { aLogger, inPinoOrder } from '../logging/logger-rule.js'
import { maskedLogger } from '../logging/masked-logger.js'
import { SILENT_LOGGER } from '../logging/own-logger.js'
import { concealed, masked } from '../properties/concealed.js'
import type { Lookup } from '../properties/lookup.js'
import { aSignal } from './options.js'
import { carryOut, makePlan } from './pipeline.js'

/** The options of `plan`. */
export interface PlanOptions<ParentNames extends string = string> {
  /** A context whose beans, properties and profiles this one sees. */
  readonly parent?: Context<ParentNames>
  /** The only properties, besides the parent's. */
  readonly properties?: PropertyTree
  /** Active profiles. */
  readonly profiles?: readonly string[]
}

/** The options of `createContext`. */
export interface ContextOptions<ParentNames extends string = string> extends PlanOptions<ParentNames> {
  /** Builds each bean as soon as its dependencies are ready. Defaults to `app.main.concurrent`. */
  readonly concurrent?: boolean
  /** Aborts start-up, which is then rolled back. It has no effect afterwards. */
  readonly signal?: AbortSignal
  /** Becomes `builtins.logger`, and hears of errors that no caller receives. Without it nothing is logged. */
  readonly logger?: LoggerMethods
}

const FIELDS = {
  parent: anObject,
  properties: anObject,
  profiles: someStrings,
  concurrent: aBoolean,
  signal: aSignal,
  logger: aLogger,
}
const OPTION_CHECKS = { plan: fieldChecker('plan', FIELDS), createContext: fieldChecker('createContext', FIELDS) }

const NO_OVERRIDES = new Map<never, never>()

function parentOf(call: keyof typeof OPTION_CHECKS, module: Module, options: PlanOptions): Container | undefined {
  checkModule(call, module)
  OPTION_CHECKS[call](options)
  return options.parent && ApplicationContext.containerOf(call, options.parent)
}

/** The plan, and the properties whose secrets any report of it must hide. */
function planOf(
  module: Module,
  { properties, profiles = [] }: PlanOptions,
  parent: Blueprint | undefined,
): { outcome: E.Either<Problems, Blueprint>; lookup: Lookup | undefined } {
  const request = {
    name: module.name,
    modules: [module],
    isInstalled: installedIn(undefined),
    overrides: NO_OVERRIDES,
    parent,
  }
  const built = E.tryCatch(() => bareEnvironment(properties, profiles, parent?.environment), problemsOf)
  return {
    outcome: pipe(
      built,
      E.flatMap((environment) => makePlan({ ...request, environment })),
      E.flatMap(approve),
      E.map((blueprint) => {
        const misspelt = misspeltProfiles(blueprint.environment, [module], parent?.environment.activeProfiles)
        return misspelt.length === 0 ? blueprint : { ...blueprint, warnings: [...blueprint.warnings, ...misspelt] }
      }),
    ),
    lookup: E.isRight(built) ? built.right.lookup : undefined,
  }
}

/**
 * Checks a module's wiring and settings, and says what would be built. It calls no factory and reads no config file. To
 * check an application with its files, use its `.plan()`, or `checkWiring` in a test.
 *
 * @example
 * ```ts
 * import * as E from 'fp-ts/lib/Either.js'
 * import { type Module, plan } from 'runnerbean'
 * declare const shop: Module
 *
 * const planned = plan(shop, { profiles: ['prod'] })
 * console.log(E.isRight(planned) ? planned.right.beans : planned.left.message)
 * ```
 */
export function plan(module: Module, options: PlanOptions = {}): E.Either<StartupError, Plan> {
  const parent = parentOf('plan', module, options)
  const { outcome, lookup } = planOf(module, options, parent?.blueprint)
  return pipe(
    outcome,
    E.bimap((problems) => concealed(failedToStart(module.name, problems), lookup), describePlan),
  )
}

/**
 * The bare container: builds and starts a module's beans, with no files, process, banner, log output or runners. It
 * rejects with a `StartupError` after rolling back. A whole program usually begins with `application` instead.
 *
 * @example
 * ```ts
 * import { bean, createContext, defineModule } from 'runnerbean'
 *
 * const cache = bean({ name: 'cache', factory: () => new Map<string, string>() })
 * const context = await createContext(defineModule({ name: 'main', beans: [cache] }))
 * context.get(cache).set('greeting', 'Hello')
 * await context.close()
 * ```
 */
export function createContext<Gives extends string, Needs extends string, ParentNames extends string = never>(
  module: IfWired<Gives | ParentNames, Needs, Module<Gives, Needs>>,
  options?: ContextOptions<ParentNames>,
): Promise<Context<NoInfer<Gives | ParentNames>>>
export async function createContext(module: Module, options: ContextOptions = {}): Promise<Context> {
  const parent = parentOf('createContext', module, options)
  const { signal, concurrent } = options
  const { outcome, lookup } = planOf(module, options, parent?.blueprint)
  const logger = options.logger === undefined ? SILENT_LOGGER : inPinoOrder(options.logger)
  const log = logger === SILENT_LOGGER || !lookup ? logger : maskedLogger(logger, (text) => masked(text, lookup))
  const aroundCall = parent?.runtime.host.aroundCall
  const supervisor = new Supervisor({ name: module.name, log, platform, signal, aroundCall }, parent)

  function start(blueprint: Blueprint): StartTask<Container> {
    const { environment, observers, warnings } = blueprint
    for (const warning of warnings) log.warn(warning)
    supervisor.applyLimits(environment.lookup)
    supervisor.steps.observers = observers
    return carryOut(supervisor, { blueprint, logger, concurrent, isBare: true })
  }
  const started = await supervisor.supervise(pipe(orFail(outcome), TE.flatMap(start)))
  if (E.isLeft(started)) throw concealed(started.left, lookup)
  return supervisor.container!.context
}
