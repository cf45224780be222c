import { checkKey, type Key } from '../descriptors/keys.js'
import type { Node } from '../plan/node.js'
import { Fault, StartupError } from '../problems/errors.js'
import { nearest } from '../problems/nearest.js'
import { quote } from '../problems/text.js'
import type { Builder } from './builder.js'
import { DESTROYED, type Instance, type Lifetime, Unavailable } from './lifetime.js'

function refusalOf({ failure, node, isUnderWay }: Instance): unknown {
  if (failure instanceof Fault) return new StartupError(`${quote(node.name)} could not be built`, failure.problems)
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
    const { registry, sorted, name } = this.builder.blueprint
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
        : "startTest's only does not reach it. Add it to that list"
      throw new Unavailable(`${quote(key.name)} is left out of ${name}: ${reason}.`)
    }
    const names = [...sorted.filter((node) => node.bean), ...registry.tokens()].map((known) => known.name)
    const suggestion = nearest(key.name, names)
    const hint = names.includes(key.name)
      ? 'Two different keys have that name, and keys match by identity.'
      : `${suggestion ? `Did you mean ${quote(suggestion)}? ` : ''}List a provider in a module.`
    throw new Unavailable(`No bean provides ${quote(key.name)} in ${name}. ${hint}`)
  }

  private obtain(node: Node, from: Lifetime): Instance {
    if (from.state === 'disposed') {
      throw new Unavailable(`Cannot get ${quote(node.name)}: its ${from.isScope ? 'scope' : 'context'} is closed.`)
    }
    return this.builder.obtain(node, from)
  }

  private valueOf(instance: Instance, from: Lifetime): unknown {
    if (this.builder.isUsable(instance, from)) return instance.value
    throw refusalOf(instance)
  }

  get(node: Node, from: Lifetime): unknown {
    return this.valueOf(this.obtain(node, from), from)
  }

  async resolve(node: Node, from: Lifetime): Promise<unknown> {
    const instance = this.obtain(node, from)
    if (instance.isUnderWay) await instance.ended()
    return this.valueOf(instance, from)
  }
}
