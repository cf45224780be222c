/**
 * An add-on turns one thing that the user has written, such as a worker, into several beans and hooks. Messages speak
 * of that one thing. Views and observers still show the beans as they are.
 */

/** A node of the plan, or anything else that has a name. */
interface Named {
  readonly name: string
  readonly descriptor?: object | undefined
}

const owners = new WeakMap<object, string>()
const roles = new WeakMap<object, { readonly role: string; readonly hooks: readonly string[] | undefined }>()

/** Marks an inner bean. Messages call it by the name of the bean that the user declared. */
export function partOf<Descriptor extends object>(owner: string, inner: Descriptor): Descriptor {
  owners.set(inner, owner)
  return inner
}

/**
 * Marks a bean whose hooks the user did not write. Messages say "the worker 'mail'", and name no hook.
 * @param hooks - The calls for which that holds, if some of the bean's calls are the user's own.
 */
export function withRole<Descriptor extends object>(
  role: string,
  descriptor: Descriptor,
  hooks?: readonly string[],
): Descriptor {
  roles.set(descriptor, { role, hooks })
  return descriptor
}

/** The name by which messages call a bean. */
export const shownName = ({ name, descriptor }: Named): string => (descriptor && owners.get(descriptor)) ?? name

/** What the user knows a bean as. With a hook, it is `undefined` if the user wrote that call. */
export function roleOf({ descriptor }: Named, hook?: string): string | undefined {
  const { role, hooks } = (descriptor && roles.get(descriptor)) ?? {}
  return hook === undefined || hooks === undefined || hooks.includes(hook) ? role : undefined
}

export const isInner = (node: Named): boolean => shownName(node) !== node.name

/** A chain of dependencies as messages show it, in which a bean and its inner beans make one link. */
export function shownChain(
  chain: readonly (Named & { readonly module: string })[],
): { name: string; module: string }[] {
  const isSameLink = (node: Named, before: Named | undefined): boolean =>
    before !== undefined && shownName(before) === shownName(node) && (isInner(node) || isInner(before))
  return chain
    .filter((node, index) => !isSameLink(node, chain[index - 1]))
    .map((node) => ({ name: shownName(node), module: node.module }))
}

/** The fields of a problem that the functions below read. */
interface Reported {
  readonly _tag: string
  readonly bean?: string
  readonly hook?: string
  readonly role?: string
}

/** A close waits for a worker twice, as it stops and as work in flight. Only the first timeout is kept. */
export function withoutRepeatedTimeouts<Problem extends Reported>(problems: readonly Problem[]): Problem[] {
  const isHang = ({ _tag, role }: Reported): boolean => _tag === 'Timeout' && role !== undefined
  return problems.filter(
    (problem) => !isHang(problem) || problems.find((other) => isHang(other) && other.bean === problem.bean) === problem,
  )
}

/** A worker's crash comes out of the close that it has caused, but is no fault of that close. */
export function closeHeadline(application: string, problems: readonly Reported[]): string {
  const hasCrashed = problems.some(
    ({ _tag, hook, role }) => _tag === 'HookFailed' && hook === 'stop' && role !== undefined,
  )
  return `${application} ${hasCrashed ? 'has failed' : 'did not close cleanly'}`
}
