/** Says who has leaked what, where it was opened, and what to do. */
import type { Bean } from '../descriptors/bean.js'
import { roleOf, shownName } from '../problems/add-on-names.js'
import type { Subject } from '../problems/problem.js'
import { quote } from '../problems/text.js'
import { type Handle, kindOf } from './handles.js'

/** A bean, runner, listener or post processor. An initializer or environment processor has no descriptor. */
export type Owner = Subject & { readonly descriptor?: { readonly kind: string; readonly scope?: Bean['scope'] } }

export interface Leak {
  /** As `async_hooks` gives it. */
  readonly type: string
  readonly handle: Handle
  /** Whose call has opened it, however indirectly. */
  readonly opener: Owner | undefined
  /** Who holds it or, failing that, has opened it. */
  readonly owner: Owner | undefined
  /** The calls that opened it. */
  readonly site: { readonly stack?: string }
}

/** The values of the beans that have no clean-up at all. */
export type Uncleaned = ReadonlyMap<Owner, object>

const canHaveDestroy = (owner: Owner): boolean =>
  owner.descriptor?.kind === 'bean' && owner.descriptor.scope !== 'prototype' && roleOf(owner) === undefined

/** The `destroy` to give a bean, if its value has one of the usual ways to close. */
function destroyFor(owner: Owner, value: object | undefined): string | undefined {
  if (value === undefined || !canHaveDestroy(owner)) return undefined
  const has = (name: string | symbol): boolean => name in value && typeof Reflect.get(value, name) === 'function'
  const method = ['close', 'end', Symbol.asyncDispose].find(has)
  if (method === undefined) return undefined
  const it = /^[a-z_$][\w$]*$/i.test(owner.name) ? owner.name : 'bean'
  return `destroy: (${it}) => ${it}${typeof method === 'string' ? `.${method}` : '[Symbol.asyncDispose]'}()`
}

function remediesFor({ owner, type }: Leak, uncleaned: Uncleaned): string[] {
  const { release } = kindOf(type)
  if (owner === undefined) {
    const guesses = [...uncleaned].flatMap(([bean, value]) => {
      const line = destroyFor(bean, value)
      return line === undefined ? [] : `If it belongs to ${quote(bean.name)}, add ${line}`
    })
    return [`${release} in the destroy of the bean that it belongs to, or in the test before the close.`, ...guesses]
  }
  const line = destroyFor(owner, uncleaned.get(owner))
  if (line !== undefined) return [`It has no destroy. Add ${line}`]
  if (canHaveDestroy(owner)) return [`${release} in the bean's destroy, or with tools.defer.`]
  return [`${release} when its work ends, or leave it to a bean with a destroy.`]
}

/** The calls that opened a handle, innermost first, without Node's own. */
export const framesOf = ({ site }: Pick<Leak, 'site'>): string[] =>
  (site.stack ?? '')
    .split('\n')
    .map((line) => line.trim())
    .filter((line) => /^at .*:\d+\)?$/.test(line) && !/[( ]node:/.test(line))

/** Names the opener if it is not the owner, and the line that opened the handle. */
function originOf({ owner, opener, site }: Leak): string[] {
  const [frame] = framesOf({ site })
  const call = opener === undefined || opener === owner ? undefined : `in a call of ${quote(shownName(opener))}`
  const origin = [call, frame].filter((part) => part !== undefined)
  return origin.length === 0 ? [] : [`Opened ${origin.join(' ')}`]
}

function describeOwner(owner: Owner | undefined): string {
  if (owner === undefined) return 'An unknown owner'
  const kind = owner.descriptor?.kind ?? 'extension'
  const sort = roleOf(owner) ?? { commandLineRunner: 'runner', postProcessor: 'post processor' }[kind] ?? kind
  return `The ${sort} ${quote(shownName(owner))}`
}

function describeHandles(leaks: readonly Leak[]): string {
  const descriptions = leaks.map(({ type, handle }) => kindOf(type).describe(handle))
  const counted = [...new Set(descriptions)].map((text) => {
    const times = descriptions.filter((other) => other === text).length
    return times === 1 ? text : `${text} (${times} times)`
  })
  return counted.join(', ')
}

/** The leaks of one owner. */
function paragraphOf(leaks: readonly Leak[], uncleaned: Uncleaned): string {
  const named = leaks.filter(({ type }) => !leaks.some((other) => other.type === kindOf(type).comesWith))
  // A timer beside a connection is mostly that connection's own.
  const main = named.find(({ type }) => kindOf(type).countsAlone) ?? named[0]!
  const summary = `${describeOwner(main.owner)} left ${describeHandles(named)}.`
  return [summary, ...originOf(main), ...remediesFor(main, uncleaned)].join('\n   ')
}

export function leakReport(application: string, leaks: readonly Leak[], uncleaned: Uncleaned): string {
  const paragraphs = [...new Set(leaks.map(({ owner }) => owner))].map((owner, index) => {
    const own = leaks.filter((leak) => leak.owner === owner)
    return `${index + 1}. ${paragraphOf(own, uncleaned)}`
  })
  return [`${application} has closed, but has leaked what would keep the process alive`, ...paragraphs].join('\n\n')
}
