/** How an add-on turns one thing that the user has written, such as a worker, into beans. */
import { isInner, partOf, withRole } from '../problems/add-on-names.js'
import { type Bean, describeBean, PLACEMENT_FIELDS } from './bean.js'
import type { When } from './conditions.js'
import type { BuildTools, CleanUpTools, Tools } from './contracts/tools.js'
import { aNumber, fieldChecker, type Rule, seal } from './fields.js'
import { type Dependencies, type Injected, someDependencies, type Token } from './keys.js'

/** The fields that the user gives, and that mean what they do on any bean. */
interface CommonFields {
  readonly name: string
  readonly deps?: Dependencies | undefined
  readonly provides?: Token | undefined
  readonly when?: When | undefined
  readonly order?: number | undefined
  readonly phase?: number | undefined
}

/** What the add-on makes of them. */
interface AddOn<Uses extends Dependencies, Value> {
  /** What messages call it, as in "the worker 'mail'", in place of hooks that the user did not write. */
  readonly role?: string
  /** The hooks for which the role stands, if not all. `defer` may, for one, run the user's own code. */
  readonly roleHooks?: readonly string[]
  /** The add-on's own dependencies. They cannot clash with the user's `deps`, and the user's code never sees them. */
  readonly uses: Uses
  /** Inner beans, which messages call by this bean's name. Give a function if one of them depends on this bean. */
  readonly parts?: readonly Bean[] | ((self: Bean<Value>) => readonly Bean[])
  /** Further beans that join the application with it, and keep their own names. */
  readonly brings?: readonly Bean[]
  /** `deps` are the user's, whose types only the add-on's public signature knows. */
  readonly factory: (uses: Injected<Uses>, deps: never, tools: BuildTools) => Value | Promise<Value>
  readonly start?: (value: Value, deps: unknown, tools: Tools) => unknown
  readonly stop?: (value: Value, deps: unknown, tools: Tools) => unknown
  readonly destroy?: (value: Value, deps: unknown, tools: CleanUpTools) => unknown
}

const RESERVED = 'runnerbean.'

/** Whether it was an add-on, and not the user, that wrote this entry of a node's `deps`. */
export const isAddOnField = (node: Parameters<typeof isInner>[0], field: string | number): boolean =>
  isInner(node) || String(field).startsWith(RESERVED)

/** Describes an add-on's bean. The result takes on the type that the add-on's public signature promises. */
export function addOnBean<Uses extends Dependencies, Value, Descriptor = Bean<Value>>(
  { name, deps = {}, provides, when, order, phase }: CommonFields,
  { role, roleHooks, uses, parts = [], brings = [], factory, start, stop, destroy }: AddOn<Uses, Value>,
): Descriptor {
  const [ownFields, usersFields] = [Object.keys(uses), Object.keys(deps)]
  function build(injected: Readonly<Record<string, unknown>>, tools: BuildTools): unknown {
    const pick = (fields: readonly string[], prefix: string): object =>
      Object.fromEntries(fields.map((field) => [field, injected[prefix + field]]))
    return factory(pick(ownFields, RESERVED) as Injected<Uses>, pick(usersFields, '') as never, tools)
  }
  const reserved = Object.fromEntries(Object.entries(uses).map(([field, key]) => [RESERVED + field, key]))
  const fields = { name, provides, when, order, phase, factory: build, start, stop, destroy }
  // `buildBean` takes only a bean that has no list of companions.
  const companions: Bean[] | undefined =
    typeof parts === 'function' || parts.length + brings.length > 0 ? [] : undefined
  const self = seal<Bean<Value>>(describeBean({ ...fields, deps: { ...deps, ...reserved } }, undefined, companions))
  const inner = typeof parts === 'function' ? parts(self) : parts
  companions?.push(...inner.map((part) => partOf(name, part)), ...brings)
  return (role === undefined ? self : withRole(role, self, roleHooks)) as Descriptor
}

/** Makes the check of what an add-on's function is given: `name`, `when`, the listed common fields, and its own. */
export function addOnChecker(
  call: string,
  common: readonly Exclude<keyof CommonFields, 'name' | 'when'>[],
  own: Readonly<Record<string, Rule>>,
): (spec: unknown) => void {
  const rules = { ...PLACEMENT_FIELDS, deps: someDependencies, phase: aNumber }
  const listed = Object.fromEntries(common.map((field) => [field, rules[field]]))
  return fieldChecker(call, { name: rules.name, when: rules.when, ...listed, ...own })
}
