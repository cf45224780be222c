import type { PostProcessor } from '../descriptors/post-processor.js'
import { oneLine, quote } from '../problems/text.js'
import type { Definitions } from './definitions.js'
import type { Node } from './node.js'
import type { Registry } from './registry.js'

/** Warns of each post processor that can never see a bean that its `for` names. */
export function blindProcessors(
  processors: readonly Node<PostProcessor>[],
  { skipped }: Definitions,
  registry: Registry,
  sorted: readonly Node[],
): string[] {
  function whyUnseen(target: Node, processor: Node): string | undefined {
    if (target.depth !== processor.depth) return 'it belongs to a parent context. List the post processor there'
    if (target.form === 'input' || target.form === 'builtin') return 'no factory makes it. Wrap it in a bean'
    if (!target.eager || target.form === 'given' || sorted.indexOf(target) > sorted.indexOf(processor)) return undefined
    return 'it is built first, for this post processor or an earlier one. Lower its order, or wrap that dependency in provider()'
  }
  return processors.flatMap((processor) => {
    const key = processor.descriptor.for
    if (key === undefined) return []
    const warning = (name: string, why: string): string =>
      oneLine(
        `The post processor ${quote(processor.name)} (module ${processor.module}) never sees ${quote(name)}: ${why}.`,
      )
    const targets = registry.all(key)
    const isListed = targets.length > 0 || skipped.some(({ bean }) => bean === key || bean.provides === key)
    if (!isListed) return warning(key.name, 'no bean provides it. List one, or give the post processor when: onBean(…)')
    return targets.flatMap((target) => {
      const why = whyUnseen(target, processor)
      return why === undefined ? [] : warning(target.name, why)
    })
  })
}
