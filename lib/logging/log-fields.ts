import type { Logger } from '../descriptors/contracts/logger.js'
import { isObject } from '../descriptors/fields.js'
import type { Key } from '../descriptors/keys.js'
import { fieldOf } from '../problems/text.js'
import { LEVELS } from './log-line.js'

interface Field {
  readonly name: string
  readonly find: () => unknown
  /** Its bean may log while it is built, and that line must not ask for the bean again. */
  isBeingRead: boolean
}

function valueOf(field: Field): unknown {
  if (field.isBeingRead) return undefined
  field.isBeingRead = true
  try {
    return field.find()
  } catch {
    // The bean's error reaches the code that needs the bean. A log call does without the field.
    return undefined
  } finally {
    field.isBeingRead = false
  }
}

/** The scoped beans that `.logFields()` adds to each line. */
export class LogFields {
  private fields: readonly Field[] = []

  constructor(private readonly keys: Readonly<Record<string, Key>>) {}

  /** Called before any bean is built. `finderOf` gives nothing for a bean that is not part of the application. */
  connect(finderOf: (key: Key) => Field['find'] | undefined): void {
    this.fields = Object.entries(this.keys).flatMap(([name, key]) => {
      const find = finderOf(key)
      return find === undefined ? [] : { name, find, isBeingRead: false }
    })
  }

  /** The fields that the caller's scope has, or `undefined` if it has none. It never throws. */
  read(isWanted: (name: string) => boolean = () => true): Record<string, unknown> | undefined {
    let found: Record<string, unknown> | undefined
    for (const field of this.fields) {
      const value = isWanted(field.name) ? valueOf(field) : undefined
      if (value !== undefined) found = { ...found, [field.name]: value }
    }
    return found
  }
}

/** pino and winston list their levels, custom ones included. winston also has `log`, which takes the level. */
function logMethodsOf(logger: Logger): Set<string | symbol> {
  const levels = fieldOf(logger, 'levels')
  const listed = fieldOf(levels, 'values') ?? levels
  return new Set([...LEVELS, 'log', ...(isObject(listed) ? Object.keys(listed) : [])])
}

/**
 * A front for a user's logger, with all its members. A line that has fields goes through a child made for that line,
 * so the logger reads the arguments as it always does. A field that the line or a child already has is left to it.
 */
export function withLogFields(root: Logger, fields: LogFields): Logger {
  const logMethods = logMethodsOf(root)

  function frontOf(logger: Logger, bound: readonly string[]): Logger {
    function write(method: string, args: unknown[]): unknown {
      const isWanted = (name: string): boolean => !bound.includes(name) && fieldOf(args[0], name) === undefined
      const found = isSwitchedOff(logger, method) ? undefined : fields.read(isWanted)
      const target = found === undefined ? logger : logger.child(found)
      return Reflect.apply(Reflect.get(target, method), target, args)
    }
    const child = (...args: Parameters<Logger['child']>): Logger =>
      frontOf(logger.child(...args), [...bound, ...Object.keys(args[0] ?? {})])
    // The proxy's own target is a stand-in, as that of a frozen logger could not give other methods.
    return new Proxy(Object.create(logger) as Logger, {
      get(_, name) {
        const member: unknown = Reflect.get(logger, name)
        if (name === 'child') return child
        const isLogMethod = typeof member === 'function' && logMethods.has(name)
        return isLogMethod ? (...args: unknown[]) => write(String(name), args) : member
      },
      set: (_, name, value) => Reflect.set(logger, name, value),
    })
  }
  return frontOf(root, [])
}

/** Only pino is asked. winston's front renames levels, and its `isLevelEnabled` does not know those names. */
function isSwitchedOff(logger: Logger, level: string): boolean {
  const rank = fieldOf(fieldOf(fieldOf(logger, 'levels'), 'values'), level)
  const isLevelEnabled = fieldOf(logger, 'isLevelEnabled')
  return rank !== undefined && typeof isLevelEnabled === 'function' && isLevelEnabled.call(logger, level) === false
}
