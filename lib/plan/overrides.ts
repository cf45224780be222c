import { type Bean, type BeanFields, describeBean } from '../descriptors/bean.js'
import { seal } from '../descriptors/fields.js'
import { type Key, keyOf, type Token } from '../descriptors/keys.js'
import { nearest } from '../problems/nearest.js'
import type { Problem } from '../problems/problem.js'
import type { PlanRequest } from './blueprint.js'
import type { Definitions } from './definitions.js'
import { type BeanNode, beanNode } from './node.js'

const isToken = (key: Key): key is Token => key.kind === 'token'

const standIn = (fields: BeanFields, value: unknown, module: string): BeanNode =>
  beanNode(seal<Bean>(describeBean(fields, { from: 'override', value })), module)

/** Every key that some descriptor is, provides or asks for, whether or not its condition held. */
function mentionedKeys({ beans, runners, listeners, postProcessors, skipped, replaced }: Definitions): Set<Key> {
  const allBeans = [...beans.map((node) => node.descriptor), ...skipped.map(({ bean }) => bean)]
  const consumers = [...runners, ...listeners, ...postProcessors].map((node) => node.descriptor)
  return new Set([
    ...replaced.keys(),
    ...runners.flatMap(({ descriptor }) => descriptor.command?.only ?? []),
    ...allBeans.flatMap((bean) => (bean.provides === undefined ? [bean] : [bean, bean.provides])),
    ...[...allBeans, ...consumers].flatMap(({ deps }) => Object.values(deps).map(keyOf)),
  ])
}

/** The settings that came with a bean which has been replaced, and that nothing which is left needs. */
function orphanedSettings(
  { runners, listeners, postProcessors }: Definitions,
  gone: readonly Bean[],
  beans: readonly BeanNode[],
): Bean[] {
  const brought = gone.flatMap(({ companions = [] }) => companions).filter(({ source }) => source?.from === 'settings')
  if (brought.length === 0) return []
  const left = [...beans, ...runners, ...listeners, ...postProcessors]
  const needed = new Set(left.flatMap(({ descriptor }) => Object.values(descriptor.deps).map(keyOf)))
  return brought.filter((each) => !needed.has(each) && beans.some(({ descriptor }) => descriptor === each))
}

/**
 * Puts ready values in the place of beans. An overridden bean keeps its token and order. An overridden token loses
 * all its providers, whose own keys then lead to the value too.
 */
export function applyOverrides(definitions: Definitions, { overrides, parent }: PlanRequest): Definitions {
  if (overrides.size === 0) return definitions
  const replaced = new Map(definitions.replaced)
  const unplaced = new Map(overrides)
  const keysByName = new Map([...overrides.keys()].map((key) => [replaced.get(key) ?? key.name, key]))
  const nameFor = (key: Key): string => `${key.name} (override)`

  const beans = definitions.beans.flatMap((node) => {
    const { descriptor, name, module } = node
    const { order, primary, fallback } = descriptor
    const takenToken = descriptor.provides && overrides.has(descriptor.provides) ? descriptor.provides : undefined
    const formerKey = keysByName.get(name)
    const key = overrides.has(descriptor) ? descriptor : formerKey && replaced.has(formerKey) ? formerKey : undefined
    if (key !== undefined) {
      unplaced.delete(key)
      replaced.set(descriptor, name)
      const provides = takenToken === undefined ? descriptor.provides : undefined
      return standIn({ name, provides, order, primary, fallback }, overrides.get(key), module)
    }
    if (takenToken === undefined) return node
    replaced.set(descriptor, nameFor(takenToken))
    return []
  })

  const mentioned = mentionedKeys(definitions)
  const problems: Problem[] = []
  for (const [key, value] of unplaced) {
    const inherited = isToken(key) ? undefined : parent?.registry.find(key)?.bean
    if (inherited !== undefined && !beans.some(({ name }) => name === inherited.name)) {
      // Under the same name it shadows the parent's bean, also as the provider of its token.
      const { name, provides, order } = inherited
      const winsToken = provides !== undefined && parent?.registry.find(provides)?.bean === inherited
      beans.push(standIn({ name, provides: winsToken ? provides : undefined, order }, value, 'overrides'))
      replaced.set(key, name)
    } else if (key.kind === 'builtin' || mentioned.has(key) || parent?.registry.has(key)) {
      beans.push(standIn({ name: nameFor(key), provides: isToken(key) ? key : undefined }, value, 'overrides'))
      if (!isToken(key)) replaced.set(key, nameFor(key))
    } else {
      const names = [...mentioned].map(({ name }) => name)
      const closest = names.includes(key.name) ? key.name : nearest(key.name, names)
      problems.push({ _tag: 'UnusedOverride', key: key.name, nearest: closest })
    }
  }
  const gone = definitions.beans.map(({ descriptor }) => descriptor).filter((bean) => replaced.has(bean))
  const orphans = orphanedSettings(definitions, gone, beans)
  return {
    ...definitions,
    beans: beans.filter(({ descriptor }) => !orphans.includes(descriptor)),
    replaced,
    skipped: [
      ...definitions.skipped,
      ...orphans.map((bean) => ({ bean, reason: 'the bean that it came with is overridden' })),
    ],
    problems: [...definitions.problems, ...problems],
  }
}
