/** Turns one application of a scenario into a module. A bean's value is `{ instance }`, which leads to its record. */
import { perform } from './act.mjs'
import { databaseFor, STORE } from './transactions.mjs'

const BEAN_HOOKS = ['init', 'start', 'stop', 'destroy']
const PROCESSOR_HOOKS = ['beforeInit', 'afterInit', 'beforeDestroy']

const hooksOf = (spec, hooks, make) =>
  Object.fromEntries(hooks.filter((hook) => spec[hook]).map((hook) => [hook, make(hook)]))

/** The key by which a scoped bean learns its scope: the input, unless scheduled runs open scopes that have none. */
export function scopeRecordFor(library, { journal, scopeInput }) {
  const { root, children = [] } = journal.scenario
  if (![root, ...children].some(({ workers = [] }) => workers.some(({ every }) => every))) return scopeInput
  const deps = { given: library.optional(scopeInput) }
  const newScope = () => {
    journal.scopes.push({ calls: [], isScheduled: true, opened: journal.stamp() })
    return journal.scopes.at(-1)
  }
  return library.bean({
    name: 'record',
    scope: 'scoped',
    deps,
    factory: ({ given }) => given ?? newScope(),
  })
}

export function moduleFor(library, site) {
  const { builtins, lifecycle } = library
  const { spec: app, journal, keys } = site
  const specs = new Map([...app.beans, ...(app.bootstrap?.beans ?? [])].map((spec) => [spec.name, spec]))

  /** A scenario that was cut down may name a bean that is gone. */
  function keyOf(name) {
    if (!keys.has(name) && specs.has(name)) keys.set(name, beanFor(specs.get(name)))
    return keys.get(name)
  }

  /** The beans that it needs, and what its acts ask the library through. */
  function depsOf({ needs = [] }, acts) {
    const deps = {}
    for (const name of needs) if (keyOf(name)) deps[name] = keyOf(name)
    for (const act of acts) {
      const { do: what, bean } = act?.action ?? {}
      if (what === 'publish') deps.events = builtins.events
      if (what === 'withScope') deps.scopes = builtins.scopes
      if (keyOf(bean)) deps[`provider ${bean}`] = library.provider(keyOf(bean))
    }
    return deps
  }

  function beanFor(owner) {
    const { name, kind, order, phase, timeout } = owner
    const deps = depsOf(owner, [owner.factory, ...BEAN_HOOKS.map((hook) => owner[hook])])
    if (kind === 'scoped') deps.scope = site.scopeRecord
    return library.bean({
      name,
      order,
      phase,
      timeout,
      deps,
      lazy: kind === 'lazy',
      scope: kind === 'scoped' || kind === 'prototype' ? kind : 'singleton',
      factory(deps, tools) {
        const { scope } = deps
        const needs = Object.values(deps).flatMap((value) => value?.instance ?? [])
        const instance = { site, owner, scope, needs, calls: [], deferrals: [] }
        instance.value = instance.original = { instance }
        instance.unrecorded = kind === 'scoped' ? scope.isWarmUp : kind === 'prototype' && journal.isWarmingUp
        if (instance.unrecorded) return instance.value
        journal.instances.push(instance)
        const about = { owner, hook: 'factory', instance, scope, deps, tools }
        return perform(site, owner.factory ?? {}, about, () => instance.value)
      },
      ...hooksOf(owner, BEAN_HOOKS, (hook) => (self, deps, tools) => {
        const { instance } = self
        if (instance.unrecorded) return undefined
        return perform(site, owner[hook], { owner, hook, instance, scope: instance.scope, self, deps, tools })
      }),
    })
  }

  const processorFor = (owner) =>
    library.postProcessor({
      name: owner.name,
      ...(keyOf(owner.for) && { for: keyOf(owner.for) }),
      deps: depsOf(owner, []),
      ...hooksOf(owner, PROCESSOR_HOOKS, (hook) => (self, _, deps) => {
        const instance = self?.instance
        if (instance === undefined || instance.unrecorded) return undefined
        const replace = hook === 'afterInit' && owner.replaces ? () => (instance.value = { instance }) : undefined
        return perform(site, owner[hook], { owner, hook, instance, scope: instance.scope, self, deps }, replace)
      }),
    })

  const listenerFor = (owner) =>
    library.listener({
      name: owner.name,
      on: site.events[owner.on] ?? lifecycle[owner.on],
      order: owner.order,
      background: owner.background,
      deps: depsOf(owner, [owner.handle]),
      handle: (payload, deps, tools) =>
        perform(site, owner.handle ?? {}, { owner, hook: 'handle', payload, deps, tools }),
    })

  const runnerFor = (owner) =>
    library.runner({
      name: owner.name,
      timeout: owner.timeout,
      deps: depsOf(owner, [owner.run]),
      run: (_, deps, tools) => perform(site, owner.run ?? {}, { owner, hook: 'run', deps, tools }),
    })

  /** The job brings the switchboard along, as it would be left out otherwise. */
  const commandsFor = ({ job: owner }) => [
    library.command({ name: 'serve', default: true }),
    library.command({
      name: owner.name,
      timeout: owner.timeout,
      deps: { switchboard, ...depsOf(owner, [owner.run]) },
      run: (_, deps, tools) => perform(site, owner.run ?? {}, { owner, hook: 'run', deps, tools }),
    }),
  ]

  function workerFor(owner) {
    const { name, phase, every, onFailure, shift = {} } = owner
    const deps = depsOf(owner, [shift])
    const run = (deps, tools) => perform(site, shift, { owner, hook: 'shift', scope: deps.scope, deps, tools })
    if (every) return library.scheduled({ name, phase, every, deps: { scope: site.scopeRecord, ...deps }, run })
    return library.worker({ name, phase, onFailure, deps, run })
  }

  function bootstrapFor({ beans, process = {} }) {
    const owner = { name: `${app.name}Env`, needs: beans.map(({ name }) => name) }
    const processor = library.environmentProcessor({
      name: owner.name,
      deps: depsOf(owner, []),
      process: (_, deps, tools) => perform(site, process, { owner, hook: 'process', deps, tools }),
    })
    return { bootstrap: owner.needs.map(keyOf), environmentProcessors: [processor] }
  }

  /** Notes the context's own lifecycle events, ahead of all other listeners. */
  const witnessOf = (name) =>
    library.listener({
      name: `${app.name} ${name}`,
      on: lifecycle[name],
      order: -1,
      handle({ context }) {
        if (site.launch.ended === undefined) site.context ??= context
        const isOwn = context === undefined ? site.launch.ended === undefined : context === site.context
        if (isOwn) site.heard[name].push(journal.stamp())
      },
    })

  /** Built first, so that any later call can ask for a shutdown. */
  const switchboard = library.bean({
    name: `${app.name} switchboard`,
    order: -1,
    deps: { shutdown: builtins.shutdown },
    factory: ({ shutdown }) => void (site.shutdown = shutdown),
  })

  return library.defineModule({
    name: app.name,
    beans: [
      switchboard,
      ...app.beans.map(({ name }) => keyOf(name)),
      ...(app.workers ?? []).map(workerFor),
      ...(specs.has(STORE) ? [databaseFor(library, site, keyOf(STORE))] : []),
      ...(site.parent ? [] : [site.scopeInput, site.scopeRecord]),
    ],
    postProcessors: app.processors?.map(processorFor),
    listeners: [...Object.keys(site.heard).map(witnessOf), ...(app.listeners ?? []).map(listenerFor)],
    runners: [...(app.runners ?? []).map(runnerFor), ...(app.commands && !app.bare ? commandsFor(app.commands) : [])],
    ...(app.bootstrap && bootstrapFor(app.bootstrap)),
  })
}
