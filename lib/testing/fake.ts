import { describeFound, refuse } from '../descriptors/fields.js'
import { quote } from '../problems/text.js'

/** What is read of any value to tell what sort it is: by `await`, JSON, fp-ts, loggers and test runners. */
const PROBED = [
  ...['then', 'toJSON', '_tag', 'stack', '__esModule', 'inspect', 'href'],
  ...['$$typeof', 'asymmetricMatch', '_isMockFunction', 'nodeType', 'tagName', 'hasAttribute'],
]

/** Names such as `@@__IMMUTABLE_MAP__@@` stand in for symbols. */
const isProbed = (member: string | symbol): boolean =>
  typeof member === 'symbol' || member.startsWith('@@') || PROBED.includes(member)

/**
 * Makes a `T` of some of its public members, which the compiler checks. Reading another member throws and names it.
 * Symbols, `then`, `toJSON` and what test runners read to print a value give `undefined`. `T` is inferred where a `T`
 * is expected, as in `override` and `buildBean`.
 *
 * @example
 * ```ts
 * import { fake } from 'runnerbean/testing'
 * declare class Cache { private socket; get(key: string): Promise<string | null>; quit(): Promise<void> }
 * export const cache = fake<Cache>({ get: async () => null })
 * ```
 */
export function fake<T>(members: NoInfer<Partial<T> & object & ThisType<T>>): T
export function fake(members: object): object {
  if (typeof members !== 'object' || members === null) {
    refuse('fake', undefined, `expected an object with some members, but got ${describeFound(members)}.`)
  }
  return new Proxy(members, {
    get(target, member, receiver): unknown {
      if (Object.hasOwn(target, member)) return Reflect.get(target, member, receiver)
      if (member in target) return inheritedBy(target, member)
      if (isProbed(member)) return undefined
      const remedy = 'Add it to the members that fake() is given, even if only as undefined.'
      throw new TypeError(`A fake was asked for ${quote(String(member))}, which it does not have. ${remedy}`)
    },
  })
}

/** The methods of a class get the instance itself, as its `#private` fields cannot be reached through a proxy. */
function inheritedBy(instance: object, member: string | symbol): unknown {
  const value: unknown = Reflect.get(instance, member)
  return typeof value === 'function' && !(member in Object.prototype) ? value.bind(instance) : value
}
