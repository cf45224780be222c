import * as E from 'fp-ts/lib/Either.js'
import type { Condition } from '../descriptors/conditions.js'
import type { Listener } from '../descriptors/events.js'
import type { Module } from '../descriptors/module.js'
import type { Observer } from '../descriptors/observer.js'
import type { LayeredEnvironment } from '../environment/environment.js'
import { readNames } from '../environment/framework-keys.js'
import type { Subject } from '../problems/problem.js'
import { decide } from './conditions.js'
import { walkApplication } from './modules.js'
import { consumerNode, type Node } from './node.js'
import { isForeignEvent, withEvents } from './other-copies.js'

/** What can be said about the modules before the plan is made. */
export interface Survey {
  /** Those not yet ruled out, in declaration order. Their bootstrap beans and extensions take part. */
  readonly candidates: readonly Module[]
  /** The listeners without `deps` that are sure to be in the application. */
  readonly listeners: readonly Node<Listener>[]
  /** The observers that are sure to be in it. */
  readonly observers: readonly Observer[]
}

/** Decides the conditions that need no beans. Without an environment, it decides none. */
export function survey(
  roots: readonly Module[],
  environment: LayeredEnvironment | undefined,
  isInstalled: (packageName: string) => boolean,
): Survey {
  const excluded = environment === undefined ? [] : readNames(environment.lookup, 'app.autoconfigure.exclude', [])

  function holds(conditions: readonly Condition[], subject: Subject, ifUndecided: boolean): boolean {
    return conditions.every((condition) => {
      if (environment === undefined || condition.test.on === 'bean') return ifUndecided
      const verdict = decide(condition, subject, { environment, isInstalled, providerOf: () => undefined })
      return E.isRight(verdict) && verdict.right.matched
    })
  }

  function modulesAssuming(ifUndecided: boolean): Module[] {
    const found: Module[] = []
    const isIn = ({ name, autoConfigure }: Module): boolean =>
      autoConfigure === undefined || (environment === undefined ? ifUndecided : !excluded.includes(name))
    const admits = (module: Module): boolean =>
      isIn(module) && holds(module.when, { name: module.name, module: module.name }, ifUndecided)
    walkApplication(roots, [], admits, (module) => found.push(module))
    return found
  }

  const certain = modulesAssuming(false)
  const observers = [...new Set(certain.flatMap((module) => module.observers ?? []))]
  const listeners = certain
    .flatMap((module) => module.listeners.map((listener) => consumerNode(withEvents(listener), module.name)))
    .filter((node) => !node.descriptor.events.some(isForeignEvent))
    .filter((node) => Object.keys(node.descriptor.deps).length === 0 && holds(node.descriptor.when, node, false))
  return { candidates: modulesAssuming(true), listeners, observers }
}
