/** Gives each settings bean its value, and finds every bad, missing or unknown property. */
import * as E from 'fp-ts/lib/Either.js'
import { type Binding, bindValue } from '../binding/binder.js'
import type { Bean } from '../descriptors/bean.js'
import type { SettingsSource } from '../descriptors/bean-source.js'
import { type LayeredEnvironment, missingProperties } from '../environment/environment.js'
import { FRAMEWORK_KEYS, type FrameworkKey, readKey } from '../environment/framework-keys.js'
import { fileWarnings } from '../environment/unknown-keys.js'
import { shownName } from '../problems/add-on-names.js'
import { type BadValue, isNonEmpty, type Problem } from '../problems/problem.js'
import { oneLine } from '../problems/text.js'
import type { Lookup } from '../properties/lookup.js'
import { placeOf, Source } from '../properties/source.js'
import { flattenTree } from '../properties/source-factories.js'
import type { Node } from './node.js'
import type { Sorted } from './sort.js'

export interface Settings {
  /** The environment that they were bound from. */
  readonly environment: LayeredEnvironment
  readonly problems: readonly Problem[]
  /** The problems that fail only the build of their own bean. */
  readonly postponed: readonly Problem[]
  readonly warnings: readonly string[]
}

const settingsOf = ({ source }: Bean): SettingsSource | undefined => (source?.from === 'settings' ? source : undefined)

function bindBean(lookup: Lookup, name: string, settings: SettingsSource): Binding<unknown> {
  const { prefix, codec, options, defaults } = settings
  lookup.usage.settings.add(settings)
  const origin = `defaults of ${name}`
  const source = defaults === undefined ? undefined : new Source(origin, flattenTree(prefix, defaults, origin))
  return bindValue(lookup, prefix, codec, { ...options, defaults: source })
}

/** With an empty prefix, a fault of the whole has no key, and goes by the bean's name. */
const badSetting = (node: Node, value: BadValue): Problem => ({
  _tag: 'BadSetting',
  bean: shownName(node),
  module: node.module,
  ...value,
  key: value.key || shownName(node),
})

/** Keys that the loader has read already, and `logging.*`, which may be meant for the user's own logger. */
const CHECKED_ELSEWHERE = /^(?:app\.(?:config|profiles|application\.json)|logging)/

function checkFrameworkKeys(lookup: Lookup, problems: Problem[]): void {
  // All the keys that are checked here start with `app`.
  if (placeOf(lookup.root, 'app').length === 0) return
  for (const key of Object.keys(FRAMEWORK_KEYS) as FrameworkKey[])
    if (!CHECKED_ELSEWHERE.test(key)) readKey(lookup, key, problems)
}

function bindFrom(environment: LayeredEnvironment, { picked: { request, definitions }, links }: Sorted): Settings {
  const { lookup } = environment
  const prefixes: string[] = []
  const refused = new Map<Node, readonly (() => BadValue)[]>()
  for (const node of definitions.beans.filter(({ form }) => form === 'value')) {
    const settings = settingsOf(node.descriptor)
    if (settings === undefined) continue
    const bound = bindBean(lookup, shownName(node), settings)
    if (!node.included) continue
    prefixes.push(settings.prefix)
    node.badSettings = undefined
    if (E.isRight(bound)) node.value = bound.right
    else refused.set(node, bound.left)
  }
  // Settings that are off or replaced are not checked, but their keys are still known and their secrets still secret.
  const { warnings: gathered } = lookup.usage
  const countOfActive = gathered.size
  for (const key of [...definitions.skipped.map(({ bean }) => bean), ...definitions.replaced.keys()]) {
    const settings = key.kind === 'bean' ? settingsOf(key as Bean) : undefined
    if (settings !== undefined) bindBean(lookup, key.name, settings)
  }
  for (const warning of [...gathered].slice(countOfActive)) gathered.delete(warning)
  const problems: Problem[] = []
  const postponed: Problem[] = []
  // The faults are worded only now, when all that is secret is known.
  for (const [node, faults] of refused) {
    const found = faults.map((fault) => badSetting(node, fault()))
    if (links.unchecked.has(node) && !node.eager && isNonEmpty(found)) node.badSettings = found
    const list = node.badSettings === undefined ? problems : postponed
    for (const problem of found) list.push(problem)
  }
  problems.push(...missingProperties(environment, request.requiredProperties ?? []))
  checkFrameworkKeys(lookup, problems)
  const warnings = new Set([...fileWarnings(lookup, prefixes), ...lookup.usage.allWarnings()])
  return { environment, problems, postponed, warnings: [...warnings].map(oneLine) }
}

/** A runner's option is a property too, unless a setting cannot take it, which only a first binding shows. */
export function bindSettings(sorted: Sorted): Settings {
  const { request, commandLine } = sorted.picked
  const offered = commandLine?.propertiesOf(request.environment) ?? request.environment
  const first = bindFrom(offered, sorted)
  const fitting = commandLine?.withoutMisfits(offered, [...first.problems, ...first.postponed]) ?? offered
  return fitting === offered ? first : bindFrom(fitting, sorted)
}
