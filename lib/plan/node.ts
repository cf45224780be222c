/** A descriptor as the plan holds it, with its dependencies resolved to other nodes. */
import type { Bean, BeanScope } from '../descriptors/bean.js'
import type { Listener } from '../descriptors/events.js'
import type { Key } from '../descriptors/keys.js'
import type { PostProcessor } from '../descriptors/post-processor.js'
import type { Runner } from '../descriptors/runners.js'
import type { Problems } from '../problems/problem.js'

export type Consumer = Runner | Listener | PostProcessor
export type Descriptor = Bean | Consumer

/**
 * How a node gets its value. Besides beans, the graph has a node for everything else that needs or joins them, so
 * that one walk serves all:
 * - `deps`: a runner, listener or post processor, whose value is its `deps` object;
 * - `list`, `provider` and `current`: one use of `all(token)`, `provider(key)` or `current(key)`;
 * - `optionalInput`: one use of `optional(input)`, which a scope may lack;
 * - `given`: a value that no post processor sees: an override, or `undefined` for an absent `optional(key)`.
 */
export type Form =
  'factory' | 'value' | 'given' | 'input' | 'builtin' | 'deps' | 'list' | 'provider' | 'current' | 'optionalInput'

/** A bean's scope as a number, which the builder's loop compares more quickly than text. */
export const enum Life {
  Singleton,
  Scoped,
  Prototype,
}

const lifeOf = (scope: BeanScope): Life =>
  scope === 'singleton' ? Life.Singleton : scope === 'scoped' ? Life.Scoped : Life.Prototype

const NONE: readonly never[] = []

/** A vertex of the dependency graph. Planning fills it in, and nothing changes it afterwards. */
export class Node<D extends Descriptor | undefined = Descriptor | undefined> {
  /** The fields of its `deps` object, and the node behind each. */
  fields: readonly (string | number)[] = NONE
  targets: readonly Node[] = NONE
  /** What a `provider`, `current` or `optionalInput` node looks up. */
  deferred: Node | undefined = undefined
  /** The value of a `value` or `given` node; the key of a `builtin` one. */
  value: unknown = undefined
  /** Why a settings bean that the plan did not demand has no value. Building it fails with these. */
  badSettings: Problems | undefined = undefined
  /** Its place among the instances of its context or, if it is scoped, of a scope. */
  slot = -1
  /** How many parents its context has. */
  depth = 0
  /** Whether it is part of the application, and not dropped as a fallback or as unneeded in a test. */
  included = false
  /** Whether start-up builds it. */
  eager = false
  visit: 'new' | 'open' | 'done' = 'new'
  /** For a scoped bean or prototype that may get a shortcut, its place in a context's table of those. */
  shortcutSlot = -1
  /** Copied from the bean, as every build reads them. */
  readonly factory: Bean['factory']
  readonly hasInit: boolean
  readonly hasDestroy: boolean
  /** Whether it has a `start` or `stop` hook. */
  readonly isRunning: boolean
  /** Whether its factory is all there is to its build: no `init`, no timeout, and nothing to start. */
  readonly isPlain: boolean

  constructor(
    readonly form: Form,
    readonly name: string,
    readonly module: string,
    readonly life: Life,
    readonly order: number | undefined,
    readonly descriptor: D,
    /** The descriptor again, if it is a bean's. */
    readonly bean: Extract<D, Bean> | undefined,
  ) {
    this.factory = bean?.factory
    this.hasInit = bean?.init !== undefined
    this.hasDestroy = bean?.destroy !== undefined
    this.isRunning = bean?.start !== undefined || bean?.stop !== undefined
    this.isPlain = form === 'factory' && !this.hasInit && bean?.timeout === undefined && !this.isRunning
  }
}

export type BeanNode = Node<Bean>

export function beanNode(bean: Bean, module: string): BeanNode {
  const { source } = bean
  const from = source?.from
  const form = from === undefined ? 'factory' : from === 'override' ? 'given' : from === 'input' ? 'input' : 'value'
  const node = new Node(form, bean.name, module, lifeOf(bean.scope), bean.order, bean, bean)
  if (source !== undefined && 'value' in source) node.value = source.value
  return node
}

export const consumerNode = <D extends Consumer>(consumer: D, module: string): Node<D> =>
  new Node<D>('deps', consumer.name, module, Life.Singleton, consumer.order, consumer, undefined)

/** A node with no descriptor. Like a prototype, it is evaluated anew for each use. */
export function helperNode(form: Form, key: Key, value?: unknown): Node {
  const node: Node = new Node(form, key.name, 'runnerbean', Life.Prototype, undefined, undefined, undefined)
  node.value = value
  node.included = true
  return node
}

export const appliesTo = (processor: PostProcessor, registered: (key: Key) => Node | undefined, node: Node): boolean =>
  processor.for === undefined || node.bean?.provides === processor.for || registered(processor.for) === node
