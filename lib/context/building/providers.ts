import type { Provider } from '../../descriptors/keys.js'
import { Life, type Node } from '../../plan/node.js'
import { quote } from '../../problems/text.js'
import { type Instance, Unavailable } from './lifetime.js'
import type { Lookups } from './lookups.js'

/** What each unfinished bean is resolving through its providers. */
const resolving = new WeakMap<Node, Node[]>()

/** The build, among `holder` and those that wait to receive it, that `node` cannot be built without. */
function blocker(node: Node, holder: Instance): Node | undefined {
  const unfinished = new Set<Node>()
  for (let link: Instance | undefined = holder; link?.isUnderWay; link = link.dependant) {
    if (link.node.life !== Life.Prototype) unfinished.add(link.node)
  }
  const needed = new Set([node])
  for (const next of needed) {
    if (unfinished.has(next)) return next
    for (const target of [...next.targets, ...(resolving.get(next) ?? [])]) needed.add(target)
  }
  return undefined
}

/** Makes the value of a `provider(key)` node. */
export function makeProvider(lookups: Lookups, { node, lifetime, dependant: holder }: Instance): Provider<unknown> {
  const target = node.deferred!
  return {
    get: () => lookups.get(target, lifetime),
    async resolve() {
      // A synchronous factory is over by the next tick, and may keep the promise for later. Any other would wait for itself.
      if (holder?.isUnderWay && blocker(target, holder) !== undefined) {
        await undefined
        const waiting = blocker(target, holder)
        if (waiting !== undefined) {
          throw new Unavailable(
            `Circular dependency: ${quote(waiting.name)} resolves ${quote(target.name)} while it is being built, and ` +
              'that needs it in turn. A provider that breaks a cycle can be used once its own bean is built.',
          )
        }
      }
      if (!holder?.isUnderWay) return lookups.resolve(target, lifetime)
      const pending = resolving.get(holder.node) ?? []
      resolving.set(holder.node, pending)
      pending.push(target)
      return lookups.resolve(target, lifetime).finally(() => pending.splice(pending.indexOf(target), 1))
    },
  }
}
