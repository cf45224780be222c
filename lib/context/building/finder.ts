import { checkKey, type Key, type Provider } from '../../descriptors/keys.js'
import { readKey } from '../../environment/framework-keys.js'
import type { Lookup } from '../../properties/lookup.js'
import { concealed } from '../../properties/concealed.js'
import { Life, type Node } from '../../plan/node.js'
import { isInner, shownName } from '../../problems/add-on-names.js'
import { Fault, StartupError } from '../../problems/errors.js'
import { nearest } from '../../problems/nearest.js'
import { quote } from '../../problems/text.js'
import type { Builder } from './builder.js'
import { generatedShortcut } from './generated-shortcut.js'
import { DESTROYED, Instance, type Lifetime, Unavailable } from './lifetime.js'
import { isBefore } from '../runtime/phase.js'
import { planRoute, type Shortcut } from './shortcuts.js'

/** The lookups after which a scoped bean or prototype gets a shortcut. */
const HOT = 100

/** How often a scoped bean or prototype has been looked up, and the shortcut that is made once that is often. */
interface HotBean {
  lookups: number
  shortcut: Shortcut | undefined
}

/** The size of `BeanFinder.recent`. It is a power of two, so that a key's index is the low bits of its serial number. */
const RECENT_COUNT = 256

const VACANT: { readonly key: Key | undefined; readonly value: unknown } = { key: undefined, value: undefined }
const NONE_RECENT = Array.from({ length: RECENT_COUNT }, () => VACANT)

export const recentIndexOf = (key: Key): number => key.id & (RECENT_COUNT - 1)

function refusalOf({ failure, node, isUnderWay }: Instance, lookup: Lookup): unknown {
  if (failure instanceof Fault)
    return concealed(new StartupError(`${quote(shownName(node))} could not be built`, failure.problems), lookup)
  if (failure instanceof Error) return failure
  if (!isUnderWay) return new Unavailable(`Cannot get ${quote(node.name)}. ${DESTROYED.message}`)
  return new Unavailable(
    `${quote(node.name)} is not ready: it, or a bean that it needs, is asynchronous or still being built. ` +
      'Await resolve() instead of get(). A provider that breaks a cycle can be used once its own bean is built.',
  )
}

/** `get` and `resolve` for a context, its scopes and its providers, with the errors that a caller sees. */
export class BeanFinder {
  /** The singletons that `context.get` has given lately, so that asking again takes a single read of an array. */
  readonly recent = NONE_RECENT.slice()
  /** What each unfinished bean is resolving through its providers. */
  private readonly resolving = new Map<Node, Node[]>()
  /** By `shortcutSlot`. A parent's entries are shared with its children. */
  private readonly hotBeans: HotBean[]

  constructor(
    readonly builder: Builder,
    parent: BeanFinder | undefined,
  ) {
    const hotBeans = (this.hotBeans = parent?.hotBeans.slice() ?? [])
    while (hotBeans.length < builder.blueprint.shortcutCount) hotBeans.push({ lookups: 0, shortcut: undefined })
  }

  forgetRecent(): void {
    this.recent.fill(VACANT)
  }

  nodeFor(key: Key): Node {
    const node = key === undefined || key === null ? undefined : this.builder.blueprint.registry.find(key)
    return node !== undefined && node.included ? node : this.refuseKey(key)
  }

  private refuseKey(key: Key): never {
    checkKey('get', key)
    const { registry, sorted, name, isJob, hasOnly } = this.builder.blueprint
    const contenders = registry.contenders(key).map((node) => node.name)
    if (contenders.length > 1) {
      const remedy = 'Mark one primary: true, ask for one by its own key, or use all().'
      throw new Unavailable(`${quote(key.name)} is ambiguous: ${contenders.join(', ')} provide it. ${remedy}`)
    }
    const leftOut = registry.find(key)
    if (leftOut !== undefined) {
      const winner = registry.dropped.get(leftOut)
      const reason = winner
        ? `it is a fallback that gave way to ${winner.name}. Ask for its token`
        : isJob || hasOnly
          ? `the command does not need it. Add it to the command's ${hasOnly ? 'only' : 'deps'}`
          : "startTest's only does not reach it. Add it to that list"
      throw new Unavailable(`${quote(key.name)} is left out of ${name}: ${reason}.`)
    }
    const names = [...sorted.filter((node) => node.bean && !isInner(node)), ...registry.tokens()].map(
      (known) => known.name,
    )
    const suggestion = nearest(key.name, names)
    const hint = names.includes(key.name)
      ? 'Two different keys have that name, and keys match by identity.'
      : `${suggestion ? `Did you mean ${quote(suggestion)}? ` : ''}List a provider in a module.`
    throw new Unavailable(`No bean provides ${quote(key.name)} in ${name}. ${hint}`)
  }

  /** The bean itself, if a shortcut has made it, or else its instance. */
  private obtain(node: Node, from: Lifetime): unknown {
    if (from.state === 'open') {
      const hot = node.shortcutSlot < 0 ? undefined : this.hotBeans[node.shortcutSlot]
      if (hot?.shortcut !== undefined) return hot.shortcut(from)
      if (hot !== undefined && ++hot.lookups === HOT) this.addShortcut(node, hot)
    } else if (from.state === 'disposed') {
      throw new Unavailable(`Cannot get ${quote(node.name)}: its ${from.isScope ? 'scope' : 'context'} is closed.`)
    }
    return this.builder.obtain(node, from)
  }

  private addShortcut(node: Node, hot: HotBean): void {
    const owner = this.builder.ownerOf(node)
    // Count again from 0: post processors may yet be added, and a failed start must be able to halt every build.
    if (isBefore(owner.singletons.runtime.phase.reached, 'starting')) return void (hot.lookups = 0)
    if (readKey(owner.blueprint.environment.lookup, 'app.main.generate-code', []) === false) return
    // Generated code calls factories directly, so `aroundCall` would miss them.
    if (owner.singletons.runtime.host.aroundCall !== undefined) return
    const route = planRoute(owner, node)
    hot.shortcut = route && generatedShortcut(owner, route)
  }

  private valueOf(instance: Instance, from: Lifetime): unknown {
    if (this.builder.isUsable(instance, from)) return instance.value
    throw refusalOf(instance, this.builder.blueprint.environment.lookup)
  }

  get(node: Node, from: Lifetime): unknown {
    const found = this.obtain(node, from)
    if (!(found instanceof Instance)) return found
    found.mark('isAbandoned', true)
    return this.valueOf(found, from)
  }

  async resolve(node: Node, from: Lifetime): Promise<unknown> {
    const found = this.obtain(node, from)
    if (!(found instanceof Instance)) return found
    found.mark('isAbandoned', false)
    if (found.isUnderWay) await found.ended()
    return this.valueOf(found, from)
  }

  /** The value of a `provider(key)` node. Its holder is the bean that receives it. */
  providerFor({ node, lifetime, dependant: holder }: Instance): Provider<unknown> {
    const target = node.deferred!
    const resolve = async (): Promise<unknown> => {
      if (holder?.isUnderWay && this.cycleThrough(target, holder) !== undefined) {
        // Wait one tick: a synchronous factory is over by then, and may only be keeping the promise for later.
        await undefined
        const waiting = this.cycleThrough(target, holder)
        if (waiting !== undefined) {
          throw new Unavailable(
            `Circular dependency: ${quote(waiting.name)} resolves ${quote(target.name)} while it is being built, and ` +
              'that needs it in turn. A provider that breaks a cycle can be used once its own bean is built.',
          )
        }
      }
      if (!holder?.isUnderWay) return this.resolve(target, lifetime)
      const pending = this.resolving.get(holder.node) ?? []
      this.resolving.set(holder.node, pending)
      pending.push(target)
      return this.resolve(target, lifetime).finally(() => pending.splice(pending.indexOf(target), 1))
    }
    return { get: () => this.get(target, lifetime), resolve }
  }

  /** The unfinished build, among `holder` and those that wait to receive it, that `target` cannot be built without. */
  private cycleThrough(target: Node, holder: Instance): Node | undefined {
    const unfinished = new Set<Node>()
    for (let link: Instance | undefined = holder; link?.isUnderWay; link = link.dependant) {
      if (link.node.life !== Life.Prototype) unfinished.add(link.node)
    }
    const needed = new Set([target])
    for (const next of needed) {
      if (unfinished.has(next)) return next
      for (const each of [...next.targets, ...(this.resolving.get(next) ?? [])]) needed.add(each)
    }
    return undefined
  }
}
