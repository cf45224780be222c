import * as E from 'fp-ts/lib/Either.js'
import type { Bean } from '../descriptors/bean.js'
import type { SettingsSource } from '../descriptors/bean-source.js'
import { type Binding, bindValue } from '../binding/binder.js'
import type { Lookup } from '../properties/lookup.js'
import { Source } from '../properties/source.js'
import { flattenTree } from '../properties/source-factories.js'
import { shownName } from '../problems/add-on-names.js'
import type { BadValue, Problem } from '../problems/problem.js'
import { oneLine } from '../problems/text.js'
import type { Definitions } from './definitions.js'
import type { Node } from './node.js'
import type { PlanRequest } from './request.js'
import { checkFrameworkKeys } from './switches.js'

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

/** Gives each settings node its value, and finds every bad, missing or unknown property. */
export function bindSettings(
  definitions: Definitions,
  request: PlanRequest,
  checkFiles: PlanRequest['checkFiles'],
): { problems: Problem[]; warnings: string[] } {
  const { lookup } = request.environment
  const prefixes: string[] = []
  const faults: (() => Problem)[] = []
  for (const node of definitions.beans.filter(({ form }) => form === 'value')) {
    const settings = settingsOf(node.descriptor)
    if (settings === undefined) continue
    const bound = bindBean(lookup, shownName(node), settings)
    if (!node.included) continue
    prefixes.push(settings.prefix)
    if (E.isRight(bound)) node.value = bound.right
    else for (const fault of bound.left) faults.push(() => badSetting(node, fault()))
  }
  // Settings that are off or replaced are not checked, but their keys are still known and their secrets still secret.
  const { warnings: gathered } = lookup.usage
  const countOfActive = gathered.size
  for (const key of [...definitions.skipped.map(({ bean }) => bean), ...definitions.replaced.keys()]) {
    const settings = key.kind === 'bean' ? settingsOf(key as Bean) : undefined
    if (settings !== undefined) bindBean(lookup, key.name, settings)
  }
  for (const warning of [...gathered].slice(countOfActive)) gathered.delete(warning)
  const problems = [...faults.map((fault) => fault()), ...(request.checkRequired?.(request.environment) ?? [])]
  checkFrameworkKeys(lookup, problems)
  const warnings = new Set([...(checkFiles?.(lookup, prefixes) ?? []), ...lookup.usage.allWarnings()])
  return { problems, warnings: [...warnings].map(oneLine) }
}
