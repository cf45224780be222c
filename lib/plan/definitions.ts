import type { Bean } from '../descriptors/bean.js'
import type { ConditionOutcome } from '../descriptors/contracts/plan.js'
import type { Listener } from '../descriptors/events.js'
import type { DefinitionProcessor } from '../descriptors/extensions.js'
import type { Key } from '../descriptors/keys.js'
import type { Observer } from '../descriptors/observer.js'
import type { PostProcessor } from '../descriptors/post-processor.js'
import type { Runner } from '../descriptors/runners.js'
import type { Problem } from '../problems/problem.js'
import type { BeanNode, Node } from './node.js'

/** A bean that some module lists, but that is not in the application. */
export interface Skipped {
  readonly bean: Bean
  /** Follows "but". */
  readonly reason: string
  readonly remedy?: string | undefined
}

/** The descriptors of an application, in declaration order, and what was noted while gathering them. */
export interface Definitions {
  readonly beans: readonly BeanNode[]
  readonly runners: readonly Node<Runner>[]
  readonly listeners: readonly Node<Listener>[]
  readonly postProcessors: readonly Node<PostProcessor>[]
  readonly observers: readonly Observer[]
  readonly processors: readonly (DefinitionProcessor & { readonly module: string })[]
  /** Keys of beans that were replaced, each with the name of the bean that answers for it now. */
  readonly replaced: ReadonlyMap<Key, string>
  readonly skipped: readonly Skipped[]
  readonly conditions: readonly ConditionOutcome[]
  readonly problems: readonly Problem[]
}
