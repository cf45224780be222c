/** `createContext` and `plan`: the container alone, without the files, process and runners of an application. */
import * as E from 'fp-ts/lib/Either.js'
import { pipe } from 'fp-ts/lib/function.js'
import * as TE from 'fp-ts/lib/TaskEither.js'
import { NO_ARGUMENTS, someStrings } from '../arguments/parse.js'
import type { Container } from '../context/container.js'
import { ApplicationContext } from '../context/context.js'
import { refresh } from '../context/lifecycle/refresh.js'
import { Supervisor } from '../context/lifecycle/supervisor.js'
import type { Context } from '../descriptors/contracts/context.js'
import type { PropertyTree } from '../descriptors/contracts/environment.js'
import type { Logger } from '../descriptors/contracts/logger.js'
import type { Plan } from '../descriptors/contracts/plan.js'
import { aBoolean, anObject, fieldChecker } from '../descriptors/fields.js'
import { checkModule, type Module } from '../descriptors/module.js'
import type { IfWired } from '../descriptors/wiring.js'
import { bareEnvironment } from '../environment/bare.js'
import { platform } from '../node/async-context.js'
import { installedIn } from '../node/packages.js'
import { approve, type Blueprint, draft } from '../plan/blueprint.js'
import { describePlan } from '../plan/describe.js'
import { failedToStart, Fault, problemsOf, type StartupError } from '../problems/errors.js'
import type { Problems } from '../problems/problem.js'
import { aLogger, inPinoOrder } from '../logging/logger-rule.js'
import { aSignal } from './options.js'
import { SILENT_LOGGER } from '../logging/silent-logger.js'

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
    blueprintOf(module, options, parentOf('plan', module, options)?.blueprint),
    E.bimap((problems) => failedToStart(module.name, problems), describePlan),
  )
}

/**
 * The bare container: builds and starts a module's beans, with no files, process, banner, log output or runners. It
 * rejects with a `StartupError` after rolling back.
 */
export function createContext<Gives extends string, Needs extends string, ParentNames extends string = never>(
  module: IfWired<Gives | ParentNames, Needs, Module<Gives, Needs>>,
  options?: ContextOptions<ParentNames>,
): Promise<Context<NoInfer<Gives | ParentNames>>>
export async function createContext(module: Module, options: ContextOptions = {}): Promise<Context> {
  const parent = parentOf('createContext', module, options)
  const { signal } = options
  const logger = options.logger === undefined ? SILENT_LOGGER : inPinoOrder(options.logger)
  const supervisor = new Supervisor({ name: module.name, log: logger, platform, signal }, parent)

  function carryOut(blueprint: Blueprint): TE.TaskEither<unknown, Container> {
    const { environment, observers, warnings } = blueprint
    for (const warning of warnings) logger.warn(warning)
    supervisor.applyLimits(environment.lookup)
    supervisor.steps.observers = observers
    return refresh(supervisor, { blueprint, args: NO_ARGUMENTS, logger }, options)
  }
  const outcome = await supervisor.supervise(
    pipe(
      TE.fromEither(blueprintOf(module, options, parent?.blueprint)),
      TE.mapLeft((problems) => new Fault(problems)),
      TE.flatMap(carryOut),
      // With no runners to wait for, it can take traffic at once.
      TE.tap(supervisor.stage((container) => (container.readiness = 'accepting'))),
    ),
  )
  if (E.isLeft(outcome)) throw outcome.left
  return supervisor.container!.context
}
