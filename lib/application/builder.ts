import type { Either } from 'fp-ts/lib/Either.js'
import { someStrings } from '../arguments/parse.js'
import { ApplicationContext } from '../context/context.js'
import type { Context, StandIn } from '../descriptors/contracts/context.js'
import type { Environment, PropertyTree } from '../descriptors/contracts/environment.js'
import type { LoggerMethods } from '../descriptors/contracts/logger.js'
import type { Plan } from '../descriptors/contracts/plan.js'
import {
  aBoolean,
  checkName,
  fieldChecker,
  isName,
  isObject,
  mismatch,
  refuse,
  type Rule,
  rule,
} from '../descriptors/fields.js'
import { checkKey, isKey, type Key } from '../descriptors/keys.js'
import { checkModule, type Module } from '../descriptors/module.js'
import type { IfChecked, IfWired, LiteralOf, MarksFor, MarksOf, NeedsOf, Wired } from '../descriptors/wiring.js'
import { treeSource } from '../properties/source-factories.js'
import { checkNodeModules } from '../node/platform.js'
import type { StartupError } from '../problems/errors.js'
import { aLogger } from '../logging/logger-rule.js'
import { planApplication, runMain, startApplication } from './ways-to-start.js'
import { START_FIELDS, type StartOptions } from './options.js'
import type { AppSpec } from './app-spec.js'

/** An immutable builder: every call returns a new one. Write plain `Application` to pass one around. */
export interface Application<
  out Gives extends string = string,
  out Needs extends string = string,
  Marks = never,
> extends Wired<Gives, Needs, Marks> {
  /** Tells it from a module. */
  readonly kind: 'application'
  /** The name given to `application`. */
  readonly name: string
  /** Adds modules. Keep the result, as the application that it was called on stays as it is. */
  use<const Modules extends readonly Module[]>(
    ...modules: Modules
  ): Application<Gives | Modules[number]['~gives'], Needs | Modules[number]['~needs'], Marks | MarksOf<Modules[number]>>
  /** Adds active profiles, weaker than those that properties name. */
  profiles(...names: readonly string[]): Application<Gives, Needs, Marks>
  /** Adds the weakest property source. A later call beats an earlier one. */
  defaults(tree: PropertyTree): Application<Gives, Needs, Marks>
  /** Adds the strongest property source. A later call beats an earlier one. */
  properties(tree: PropertyTree): Application<Gives, Needs, Marks>
  /** Makes it a start-up problem if any of these properties is not set. */
  requiredProperties(...keys: readonly string[]): Application<Gives, Needs, Marks>
  /**
   * Replaces a bean, or every provider of a token, with a ready value. The replaced factories and hooks never run. It
   * may also fill a key that nothing provides. Matching nothing that is defined or needed is a start-up problem.
   * The compiler leaves the keys that a replaced bean needs to the plan, as with `expects`.
   */
  override<T, Name extends string, Spared extends string = never>(
    key: Key<T, Name> & { readonly '~needs'?: Spared },
    value: NoInfer<StandIn<T>>,
  ): Application<Gives | Name | NoInfer<LiteralOf<Spared>>, Needs, Marks>
  /** Makes it a child: it sees the parent's beans and properties, and closes when the parent does. */
  parent<Names extends string>(context: Context<Names>): Application<Gives | Names, Needs, Marks>
  /**
   * Replaces the built-in logger, as with `.logger(pino())`. A function is called once the configuration is loaded, and
   * may return `'built-in'` to keep that one.
   */
  logger(
    logger: LoggerMethods | ((environment: Environment) => LoggerMethods | 'built-in'),
  ): Application<Gives, Needs, Marks>
  /**
   * Adds scoped beans to each line that is logged in their scope, as with `.logFields({ requestId })`. A field is left
   * out where `current(key).find()` would not give its bean. A later call adds to an earlier one.
   */
  logFields<Fields extends Readonly<Record<string, Key>>>(
    fields: Fields,
  ): Application<Gives, Needs | NeedsOf<Fields>, Marks | MarksFor<Fields[keyof Fields]['~requires'], never>>
  /** Reads only the environment variables that start with the prefix and `_`, such as `SHOP_DB_URL` for `db.url`. */
  envPrefix(prefix: string): Application<Gives, Needs, Marks>
  /** With `false`, the options of the command line set no properties. Runners still receive them. */
  argumentsAsProperties(enabled: boolean): Application<Gives, Needs, Marks>
  /** Sets the banner in place of `banner.txt`, placeholders and all, or turns it off. */
  banner(text: string | false): Application<Gives, Needs, Marks>
  /** Sets the text that `main()` prints for `--version`, unless a runner has an option of that name. */
  version(text: string): Application<Gives, Needs, Marks>
  /** Loads the auto-configurations that direct dependencies name under `runnerbean.autoConfigure`. */
  discover(): Application<Gives, Needs, Marks>
  /** Tells the compiler that these keys arrive at run time. The plan still checks them. */
  expects<const Keys extends readonly Key[]>(
    ...keys: Keys
  ): Application<Gives | Keys[number]['~requires'], Needs, Marks>
  /** Does not compile while a name or an annotation turns the wiring check off, here or later in the chain. */
  strict<Self extends Wired>(this: IfChecked<Self>): Application<Gives, Needs, Marks | 'strict'>
  /**
   * Loads the environment and checks everything, and gives a promise of the plan or of its problems. It builds only
   * bootstrap beans, and publishes no event.
   */
  plan(options?: StartOptions): Promise<Either<StartupError, Plan>>
  /** Resolves after the runners, or rejects with a `StartupError` after rolling back. Leaves the process alone. */
  start<Self extends Wired>(
    this: IfWired<Self['~gives'], Self['~needs'], Self, MarksOf<Self>>,
    options?: StartOptions,
  ): Promise<Context<Gives>>
  /**
   * The usual way to run a program. It takes the arguments and signals of the process, reports a failure, closes and
   * exits, so code after it never runs. Inside another program, use `start`.
   */
  main<Self extends Wired>(
    this: IfWired<Self['~gives'], Self['~needs'], Self, MarksOf<Self>>,
    options?: StartOptions,
  ): Promise<void>
}

const checkOptions = fieldChecker('start', START_FIELDS)
const aBanner = rule('text, or false', (value) => typeof value === 'string' || value === false)
const aVariablePrefix = rule(
  "the start of a variable's name, such as 'SHOP'",
  (value) => typeof value === 'string' && /^[A-Za-z]\w*$/.test(value),
)

const aVersion = rule("text such as '1.4.0'", isName)

const someLogFields = rule(
  'a record such as { requestId }',
  (fields) => isObject(fields) && Object.values(fields).every(isKey),
  (_, fields) => {
    if (!isObject(fields)) return undefined
    if (isKey(fields)) return 'the argument must be a record. Put the key in braces: { name: key }.'
    const [name, value] = Object.entries(fields).find(([, each]) => !isKey(each))!
    return mismatch(name, 'a scoped bean, a scope input or a token', value)
  },
)

function checked<T>(call: string, { accepts, expected, explain }: Rule, value: T): T {
  if (accepts(value)) return value
  return refuse(call, undefined, explain?.('arguments', value) ?? mismatch('the argument', expected, value))
}

/** It is awaited, so that no user code runs before the call that starts the application has returned. */
async function checkStart(options: StartOptions): Promise<void> {
  checkOptions(options)
  checkNodeModules()
}

class ApplicationBuilder implements Record<Exclude<keyof Application, `~${string}`>, unknown> {
  readonly kind = 'application'
  readonly name: string
  readonly #appSpec: AppSpec

  constructor(appSpec: AppSpec) {
    this.name = appSpec.name
    this.#appSpec = appSpec
    Object.freeze(this)
  }

  static appSpecOf(call: string, app: unknown): AppSpec {
    if (typeof app === 'object' && app !== null && #appSpec in app) return app.#appSpec
    return refuse(call, undefined, mismatch('the first argument', 'an application from application()', app))
  }

  #with(changes: Partial<AppSpec>): ApplicationBuilder {
    return new ApplicationBuilder({ ...this.#appSpec, ...changes })
  }

  use(...modules: readonly Module[]): ApplicationBuilder {
    for (const module of modules) checkModule('use', module)
    return this.#with({ modules: [...this.#appSpec.modules, ...modules], hasUse: true })
  }

  profiles(...names: readonly string[]): ApplicationBuilder {
    return this.#with({ profiles: [...this.#appSpec.profiles, ...checked('profiles', someStrings, names)] })
  }

  defaults(tree: PropertyTree): ApplicationBuilder {
    return this.#with({ defaults: [treeSource('defaults', tree), ...this.#appSpec.defaults] })
  }

  properties(tree: PropertyTree): ApplicationBuilder {
    return this.#with({ properties: [treeSource('properties', tree), ...this.#appSpec.properties] })
  }

  requiredProperties(...keys: readonly string[]): ApplicationBuilder {
    const all = new Set([...this.#appSpec.requiredProperties, ...checked('requiredProperties', someStrings, keys)])
    return this.#with({ requiredProperties: [...all] })
  }

  override(key: Key, value: unknown): ApplicationBuilder {
    checkKey('override', key)
    return this.#with({ overrides: new Map(this.#appSpec.overrides).set(key, value) })
  }

  parent(context: Context): ApplicationBuilder {
    return this.#with({ parent: ApplicationContext.containerOf('parent', context) })
  }

  logger(logger: AppSpec['logger']): ApplicationBuilder {
    return this.#with({ logger: typeof logger === 'function' ? logger : checked('logger', aLogger, logger) })
  }

  logFields(fields: AppSpec['logFields']): ApplicationBuilder {
    return this.#with({ logFields: { ...this.#appSpec.logFields, ...checked('logFields', someLogFields, fields) } })
  }

  envPrefix(prefix: string): ApplicationBuilder {
    return this.#with({ envPrefix: checked('envPrefix', aVariablePrefix, prefix) })
  }

  argumentsAsProperties(enabled: boolean): ApplicationBuilder {
    return this.#with({ argumentsAsProperties: checked('argumentsAsProperties', aBoolean, enabled) })
  }

  banner(text: string | false): ApplicationBuilder {
    return this.#with({ banner: checked('banner', aBanner, text) })
  }

  version(text: string): ApplicationBuilder {
    return this.#with({ version: checked('version', aVersion, text) })
  }

  discover(): ApplicationBuilder {
    return this.#with({ discovers: true })
  }

  expects(...keys: readonly Key[]): ApplicationBuilder {
    for (const key of keys) checkKey('expects', key)
    return this.#with({})
  }

  strict(): ApplicationBuilder {
    return this.#with({})
  }

  async plan(options: StartOptions = {}): Promise<Either<StartupError, Plan>> {
    await checkStart(options)
    return planApplication(this.#appSpec, options)
  }

  async start(options: StartOptions = {}): Promise<Context> {
    await checkStart(options)
    return startApplication(this.#appSpec, options)
  }

  async main(options: StartOptions = {}): Promise<void> {
    await checkStart(options)
    return runMain(this.#appSpec, options)
  }
}

/** @internal */
export const appSpecOf = ApplicationBuilder.appSpecOf

/**
 * Begins an application. `name` is the default of `app.application.name`. This is the usual way to start.
 * `createContext` gives the container alone.
 *
 * @example
 * ```ts
 * import { application, defineModule, runner } from 'runnerbean'
 *
 * const hello = runner({ name: 'hello', run: () => console.log('Hello') })
 * await application('shop').use(defineModule({ name: 'main', runners: [hello] })).main()
 * ```
 */
export function application(name: string): Application<never, never> {
  checkName('application', name)
  const builder = new ApplicationBuilder({
    name,
    modules: [],
    hasUse: false,
    profiles: [],
    defaults: [],
    properties: [],
    requiredProperties: [],
    overrides: new Map(),
    parent: undefined,
    logger: undefined,
    logFields: {},
    envPrefix: undefined,
    argumentsAsProperties: true,
    banner: undefined,
    version: undefined,
    discovers: false,
  })
  // The unions of names exist only for the compiler, so one class serves them all.
  return builder as unknown as Application<never, never>
}
