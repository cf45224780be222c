import { checkKey, type Key } from '../../descriptors/keys.js'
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
export class Lookups {
  constructor(readonly builder: Builder) {}

  nodeFor(key: Key): Node {
    const node = key === undefined || key === null ? undefined : this.builder.blueprint.registry.find(key)
    return node !== undefined && node.included ? node : this.refuseKey(key)
  }

  private refuseKey(key: Key): never {
    checkKey('get', key)
    const { registry, sorted, name, isJob } = this.builder.blueprint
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
        : isJob
          ? "the command does not need it. Add it to the command's deps"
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
      if (node.shortcut !== undefined) return (node.shortcut as Shortcut)(from)
      if (node.life !== Life.Singleton && ++node.lookups === HOT) this.addShortcut(node)
    } else if (from.state === 'disposed') {
      throw new Unavailable(`Cannot get ${quote(node.name)}: its ${from.isScope ? 'scope' : 'context'} is closed.`)
    }
    return this.builder.obtain(node, from)
  }

  /** Until the singletons are built, post processors may yet be added, and a failed start halts every build. */
  private addShortcut(node: Node): void {
    const owner = this.builder.ownerOf(node)
    if (isBefore(owner.singletons.runtime.phase.reached, 'starting')) return void (node.lookups = 0)
    if (readKey(owner.blueprint.environment.lookup, 'app.main.generate-code', []) === false) return
    const route = planRoute(owner, node)
    node.shortcut = route && generatedShortcut(owner, route)
  }

  private valueOf(instance: Instance, from: Lifetime): unknown {
    if (this.builder.isUsable(instance, from)) return instance.value
    throw refusalOf(instance, this.builder.blueprint.environment.lookup)
  }

  get(node: Node, from: Lifetime): unknown {
    const found = this.obtain(node, from)
    if (!(found instanceof Instance)) return found
    found.setAbandoned(true)
    return this.valueOf(found, from)
  }

  async resolve(node: Node, from: Lifetime): Promise<unknown> {
    const found = this.obtain(node, from)
    if (!(found instanceof Instance)) return found
    found.setAbandoned(false)
    if (found.isUnderWay) await found.ended()
    return this.valueOf(found, from)
  }
}
