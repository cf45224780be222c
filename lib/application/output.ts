import * as E from 'fp-ts/lib/Either.js'
import { pipe } from 'fp-ts/lib/function.js'
import { parseArguments } from '../arguments/parse.js'
import type { Container } from '../context/container.js'
import { currentOf } from '../context/scopes/current-scope.js'
import type { Logger } from '../descriptors/contracts/logger.js'
import { describeFound, isThenable } from '../descriptors/fields.js'
import type { Key } from '../descriptors/keys.js'
import type { LayeredEnvironment } from '../environment/environment.js'
import { readKey } from '../environment/framework-keys.js'
import { Lookup } from '../properties/lookup.js'
import { maskOf } from '../properties/masking.js'
import type { Mask } from '../properties/usage.js'
import type { Source } from '../properties/source.js'
import { argumentsSource } from '../properties/source-factories.js'
import { variablePrefix, type Variables, variablesSource } from '../environment/variables.js'
import { processTerminal, type Terminal } from '../node/terminal.js'
import type { Blueprint } from '../plan/blueprint.js'
import { fault, problemsOf } from '../problems/errors.js'
import type { Problem } from '../problems/problem.js'
import { fieldOf, oneLine, quote } from '../problems/text.js'
import { formatJsonLine, formatTextLine, type LogLine } from '../logging/log-line.js'
import { LogFields, withLogFields } from '../logging/log-fields.js'
import { aLogger, inPinoOrder } from '../logging/logger-rule.js'
import { Logging, namedChild } from '../logging/built-in-logger.js'
import { maskedLogger } from '../logging/masked-logger.js'
import type { AppSpec, Mode } from './app-spec.js'
import { LogBuffer } from '../logging/log-buffer.js'

/** All that one run of an application prints goes through here. */
export interface Output {
  readonly terminal: Terminal
  /** Absent when the user's logger is in use. */
  readonly logging: Logging | undefined
  /** The application's logger, which becomes `builtins.logger`. Until `settle`, it may be a stand-in. */
  readonly logger: Logger
  /** The child through which runnerbean itself logs. */
  readonly log: Logger
  /** The properties as far as they are known. */
  properties(): Lookup
  /** Whether `log.debug` is worth calling. */
  isDebugging(): boolean
  /** Hides the secrets that have been read so far. */
  readonly mask: Mask
  /** Called whenever the environment has changed. Gives what is wrong with `logging.*`. */
  configure(environment: LayeredEnvironment, name: string): Problem[]
  /** Called once, when the environment is final. Throws a `Fault` if the user's function gives no logger. */
  settle(environment: LayeredEnvironment): void
  /** Called with the application's container before it builds a bean, so that lines can have `.logFields()`. */
  readonly onOpen: (container: Container) => void
  /** Called when start-up has ended, however it did. */
  flush(): void
}

/** The properties that are known before any file is read, and even if one cannot be. */
function earlyLookup(appSpec: AppSpec, argv: readonly string[], variables: Variables): Lookup {
  // Faulty arguments are reported when the environment is built.
  const given = pipe(
    parseArguments(argv),
    E.flatMap((args) => E.tryCatch(() => [argumentsSource(args, appSpec.argumentsAsProperties)], problemsOf)),
    E.getOrElse((): Source[] => []),
  )
  const prefix = variablePrefix(appSpec.envPrefix)
  return new Lookup([...appSpec.properties, ...given, variablesSource(variables, { prefix }), ...appSpec.defaults])
}

/** Gives `undefined` if the user's function asks for the built-in logger. */
function buildLogger(module: string, build: () => unknown): Logger | undefined {
  let logger: unknown
  try {
    logger = build()
  } catch (cause) {
    throw fault({ _tag: 'HookFailed', bean: 'logger', module, hook: 'factory', cause })
  }
  if (logger === 'built-in') return undefined
  if (aLogger.accepts(logger)) return logger as Logger
  if (isThenable(logger)) Promise.resolve(logger).catch(() => undefined)
  const found = isThenable(logger) ? 'a promise' : describeFound(logger)
  const remedy = `Return ${aLogger.expected}, at once, as in .logger(() => pino()). Or return 'built-in'.`
  throw fault({ _tag: 'InvalidDefinition', reason: `The function given to .logger() returned ${found}. ${remedy}` })
}

/** Looks a scoped bean up in the caller's scope. A command or a test may have left the bean out. */
function finderIn({ blueprint, scopes, runtime }: Container, key: Key): (() => unknown) | undefined {
  scopes.family.storage ??= runtime.host.platform.scopeStorage()
  const node = blueprint.registry.find(key)
  return node?.included ? currentOf(scopes, node).peek : undefined
}

function asksForDebug(lookup: Lookup): boolean {
  const level = readKey(lookup, 'logging.level', [])?.runnerbean
  return level === 'debug' || level === 'trace'
}

export function logConditions(log: Logger, { conditions }: Blueprint): void {
  for (const { condition, kind, name, matched, reason } of conditions) {
    const outcome = matched ? 'holds' : 'does not hold'
    log.debug(oneLine(`The condition ${condition} of ${kind} ${quote(name)} ${outcome}: ${reason}`))
  }
}

export function outputOf(appSpec: AppSpec, mode: Mode, argv: readonly string[], variables: Variables): Output {
  const terminal = processTerminal()
  let lookup: Lookup | undefined
  let currentMask: Mask | undefined
  let isDebugAsked: boolean | undefined
  const properties = (): Lookup => (lookup ??= earlyLookup(appSpec, argv, variables))
  const mask: Mask = (text) => (currentMask ??= maskOf(properties()))(text)

  const print = (line: LogLine, format: Logging['format']): void =>
    terminal.writeError(format === 'json' ? formatJsonLine(line, mask) : formatTextLine(line, terminal.hasColour, mask))
  const fields = Object.keys(appSpec.logFields).length === 0 ? undefined : new LogFields(appSpec.logFields)
  const logging = new Logging(appSpec.name, mode.onLog ?? print, properties, fields && (() => fields.read()))
  const builtIn = logging.logger()
  const adopt = (logger: Logger): Logger =>
    fields === undefined || logger === builtIn ? inPinoOrder(logger) : withLogFields(inPinoOrder(logger), fields)

  /** A user's logger may write to standard output, as pino does, and a view needs that to itself. */
  const isInspecting = (): boolean =>
    mode.answersQueries === true && readKey(properties(), 'app.inspect', []) !== undefined
  const given = appSpec.logger === undefined || mode.onLog !== undefined || isInspecting() ? builtIn : appSpec.logger
  const buffer = new LogBuffer()
  if (typeof given !== 'function') buffer.choose(adopt(given))
  // A plan opens nothing, and a logger may open files and threads.
  else if (mode.isDry) buffer.choose(builtIn)
  const isUsers = (): boolean => buffer.target !== undefined && buffer.target !== builtIn

  return {
    terminal,
    mask,
    properties,
    get logging() {
      return isUsers() ? undefined : logging
    },
    get logger() {
      return buffer.target ?? buffer.logger()
    },
    log: buffer.logger((target) => {
      const child = namedChild(target, 'runnerbean')
      return target === builtIn ? child : maskedLogger(child, mask)
    }),
    isDebugging() {
      if (!isUsers()) return logging.isEnabled('runnerbean', 'debug')
      const isLevelEnabled = fieldOf(buffer.target, 'isLevelEnabled')
      if (typeof isLevelEnabled === 'function' && isLevelEnabled.call(buffer.target, 'debug') === true) return true
      return (isDebugAsked ??= asksForDebug(properties()))
    },
    configure(environment, name) {
      lookup = environment.lookup
      currentMask = isDebugAsked = undefined
      return isUsers() ? [] : logging.configure(lookup, name)
    },
    settle(environment) {
      if (typeof given !== 'function' || buffer.target !== undefined) return
      const chosen = isInspecting() ? undefined : buildLogger(appSpec.name, () => given(environment))
      buffer.choose(adopt(chosen ?? builtIn))
    },
    onOpen: (container) => fields?.connect((key) => finderIn(container, key)),
    flush: () => buffer.choose(builtIn),
  }
}
