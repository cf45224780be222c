import * as E from 'fp-ts/lib/Either.js'
import { pipe } from 'fp-ts/lib/function.js'
import * as TE from 'fp-ts/lib/TaskEither.js'
import { NO_ARGUMENTS, someStrings } from '../arguments/parse.js'
import { Container } from '../context/container.js'
import { ApplicationContext } from '../context/context.js'
import { announceRefreshed, announceStarted, populate, startBeans } from '../context/refresh.js'
import { Startup } from '../context/startup.js'
import type { Context } from '../descriptors/contracts/context.js'
import type { PropertyTree } from '../descriptors/contracts/environment.js'
import type { Logger } from '../descriptors/contracts/logger.js'
import type { Plan } from '../descriptors/contracts/plan.js'
import { aBoolean, anObject, fieldChecker } from '../descriptors/fields.js'
import { checkModule, type Module } from '../descriptors/module.js'
import type { IfWired } from '../descriptors/wiring.js'
import { bareEnvironment } from '../environment/bare.js'
import { readKey } from '../environment/framework-keys.js'
import { now } from '../node/clock.js'
import { installedIn } from '../node/packages.js'
import { approve, type Blueprint, draft } from '../plan/blueprint.js'
import { describePlan } from '../plan/describe.js'
import { failedToStart, Fault, problemsOf, type StartupError } from '../problems/errors.js'
import type { Problems } from '../problems/problem.js'
import { aLogger } from './logger-rule.js'
import { aSignal } from './options.js'
import { SILENT_LOGGER } from './silent-logger.js'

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
  readonly logger?: Logger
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

function blueprintOf(
  module: Module,
  options: PlanOptions,
  parent: Blueprint | undefined,
): E.Either<Problems, Blueprint> {
  const request = {
    name: module.name,
    modules: [module],
    isInstalled: installedIn(undefined),
    overrides: NO_OVERRIDES,
    parent,
  }
  return pipe(
    E.tryCatch(() => bareEnvironment(options.properties, options.profiles ?? [], parent?.environment), problemsOf),
    E.map((environment) => draft({ ...request, environment })),
    E.flatMap(approve),
  )
}

/** Checks a module's wiring and settings, and says what would be built. It calls no factory and reads no config file. */
export function plan(module: Module, options: PlanOptions = {}): E.Either<StartupError, Plan> {
  return pipe(
    blueprintOf(module, options, parentOf('plan', module, options)?.parts.blueprint),
    E.bimap((problems) => failedToStart(module.name, problems), describePlan),
  )
}

/**
 * The bare container: builds and starts a module's beans, with no files, process, banner, log output or runners. It
 * rejects with a `StartupError` after rolling back.
 */
export function createContext<Gives extends string, Needs extends string, ParentNames extends string = never>(
  module: Module<Gives, Needs> & NoInfer<IfWired<Gives | ParentNames, Needs, unknown>>,
  options?: ContextOptions<ParentNames>,
): Promise<Context<NoInfer<Gives | ParentNames>>>
export async function createContext(module: Module, options: ContextOptions = {}): Promise<Context> {
  const parent = parentOf('createContext', module, options)
  const { signal, logger = SILENT_LOGGER } = options
  const startup = new Startup({ name: module.name, logger, now, signal, parentBus: parent?.bus })

  function open(blueprint: Blueprint): Container {
    startup.applyLimits(blueprint.environment.lookup)
    return new Container({ blueprint, startup, args: NO_ARGUMENTS, logger, parent, role: 'application' })
  }
  const isConcurrent = ({ parts }: Container): boolean =>
    options.concurrent ?? readKey(parts.blueprint.environment.lookup, 'app.main.concurrent') ?? false

  const outcome = await startup.run(
    pipe(
      TE.fromEither(blueprintOf(module, options, parent?.parts.blueprint)),
      TE.mapLeft((problems) => new Fault(problems)),
      TE.flatMap(startup.stage(open)),
      TE.tap(startup.stage((container) => populate(container, isConcurrent(container)))),
      TE.tap(startup.stage(startBeans)),
      TE.tap(startup.stage(announceRefreshed)),
      TE.tap(startup.stage(announceStarted)),
      // With no runners to wait for, it can take traffic at once.
      TE.tap(startup.stage(({ availability }) => availability.change('accepting'))),
    ),
    (closed) => closed,
  )
  if (E.isLeft(outcome)) throw outcome.left
  return outcome.right.context
}
