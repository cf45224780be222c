/**
 * Makes a random scenario: an application, its children, and what a user does with them. It is plain data, in which
 * things refer to each other by name, so that any part can be cut out.
 *
 * An act is what one function of the user's does when it is called:
 * - `takes`: milliseconds, or nothing if it returns no promise;
 * - `action`: what it asks of the library first, and `defers`: the clean-ups that it registers;
 * - `signal`: whether it `watches` its signal, or `heeds` it by ending early;
 * - `fault`: what goes wrong, in the call that `fault.call` counts to or else in all.
 */
import { diceFor } from './dice.mjs'
import { STORE } from './transactions.mjs'

const KINDS = ['eager', 'eager', 'running', 'running', 'running', 'lazy', 'lazy', 'scoped', 'scoped', 'prototype']
const WARM_KINDS = ['eager', 'running', 'lazy', 'scoped', 'scoped', 'scoped', 'prototype', 'prototype', 'prototype']
const EVENTS = ['e0', 'e1']
const LIFECYCLE_EVENTS = ['refreshed', 'started', 'ready', 'failed', 'closing', 'closing', 'contextStopped']
export const FAULTS = ['throw', 'reject', 'hang', 'slow', 'slow reject', 'abort', 'shutdown']

// Own timeouts lie on both sides of stop-timeout, and a slow call may end between any two limits.
const STOP_TIMEOUTS = [400, 1000]
const OWN_TIMEOUTS = [undefined, 100, 100, 3000]
const SLOW = [150, 250, 350, 700, 1300, 2500, 5000, 100_000]

const namesOf = (beans) => beans.map(({ name }) => name)
const unscoped = (beans) => beans.filter(({ needsScope }) => !needsScope)

/** `additions: false` keeps to what release 0.1.0 has. */
export function scenarioFor(seed, { additions = true } = {}) {
  const { between, pick, several, maybe, some } = diceFor(seed)
  const added = (probability, make) => (additions ? maybe(probability, make) : undefined)
  // Shortcuts are only for beans with no init, timeout or post processor, so a warm scenario has many of those.
  const warm = maybe(0.05)
  const acts = []
  const laterActs = []
  const later = (made) => (laterActs.push(made), made)
  const order = () => maybe(0.4, () => between(0, 2))

  function act(more) {
    const takes = maybe(0.55, () => pick([0, 5, 10, 20]))
    acts.push({ takes, signal: maybe(0.3, () => pick(['watches', 'watches', 'heeds'])), ...more })
    return acts.at(-1)
  }

  /** Work in a scope looks beans up before it takes its time, and after. */
  const work = (beans) => later(act({ takes: pick([undefined, 5, 30, 60]), ...lookups(beans) }))
  function lookups(beans) {
    const likely = namesOf([...beans, ...beans.filter(({ needsScope }) => needsScope).flatMap((it) => [it, it, it])])
    return { first: some(likely, 3), last: some(likely, 1) }
  }
  const extraWork = (beans) =>
    added(0.3, () => ({ by: pick(['waitUntil', 'waitUntil', 'run']), act: work(beans), next: extraWork(beans) }))
  const withScope = (beans) => ({ do: 'withScope', act: work(beans), extra: extraWork(beans) })
  const publish = () => ({ do: 'publish', event: pick(EVENTS) })

  /** For code that runs once the singletons exist. */
  const action = (probability, beans) =>
    maybe(probability, () => {
      const provide = () => ({ do: pick(['resolve', 'resolve', 'get']), bean: pick(unscoped(beans))?.name })
      return { ...pick([publish, publish, provide, () => withScope(beans)])(), detached: maybe(0.25) }
    })

  function bean(name, kind, earlier) {
    const needs = some(kind === 'scoped' || kind === 'prototype' ? earlier : unscoped(earlier), 3)
    const isPlain = kind === 'prototype' || kind === 'bootstrap'
    function building() {
      const defers =
        kind === 'prototype' ? undefined : added(0.2, () => several(1, 2, () => act({ atEnd: maybe(0.3) })))
      const made = act({ action: isPlain ? undefined : maybe(0.08, publish), defers })
      return /lazy|scoped|prototype/.test(kind) ? later(made) : made
    }
    const hook = () => act({ action: isPlain ? undefined : action(0.1, earlier) })
    return {
      name,
      kind,
      needs: namesOf(needs),
      needsScope: kind === 'scoped' || needs.some(({ needsScope }) => needsScope) || undefined,
      order: order(),
      timeout: maybe(warm ? 0.15 : 1, () => pick(OWN_TIMEOUTS)),
      overridden: maybe(0.03),
      factory: building(),
      init: maybe(warm ? 0.1 : 0.4, building),
      ...(kind === 'running' && { phase: between(-1, 1), start: hook(), stop: later(hook()) }),
      destroy: kind === 'prototype' ? undefined : maybe(0.8, () => later(hook())),
    }
  }

  /** Each bean needs only earlier ones, and none outlives what it needs, so every graph has a plan. */
  function graph(prefix, most, kinds, inherited) {
    const beans = []
    several(1, most, (index) => beans.push(bean(prefix + index, pick(kinds), [...inherited, ...beans])))
    return beans
      .map((each) => [between(0, 9), each])
      .sort(([a], [b]) => a - b)
      .map(([, each]) => each)
  }

  function application(name, size, inherited) {
    const beans = graph(`${name}B`, size, warm ? WARM_KINDS : KINDS, inherited)
    const visible = [...inherited, ...beans]
    const needs = (most) => namesOf(some(unscoped(visible), most))
    const bare = maybe(0.65)
    const isRoot = inherited.length === 0
    const listener = (index) => ({
      name: `${name}L${index}`,
      on: pick(pick([EVENTS, EVENTS, LIFECYCLE_EVENTS])),
      needs: needs(2),
      order: order(),
      background: maybe(0.35),
      handle: later(act({ action: action(0.25, visible) })),
    })
    const processor = (index) => ({
      name: `${name}P${index}`,
      for: maybe(0.7, () => pick(beans).name),
      needs: maybe(0.4, () => needs(1)),
      replaces: maybe(0.5),
      beforeInit: maybe(0.4, act),
      afterInit: act(),
      beforeDestroy: added(0.6, act),
    })
    const runner = (index) => ({
      name: `${name}R${index}`,
      needs: needs(2),
      timeout: pick(OWN_TIMEOUTS),
      run: act({ action: action(0.4, visible) }),
    })
    const worker = (index) => ({
      name: `${name}W${index}`,
      phase: maybe(0.5, () => between(-1, 1)),
      ...pick([
        () => ({ needs: needs(2), onFailure: pick(['shutdown', 'restart']), lasts: maybe(0.8) }),
        () => ({ needs: namesOf(some(visible, 2)), every: pick([150, 1500]) }),
      ])(),
      shift: later(later(act({ action: action(0.25, visible) }))),
    })
    const commands = () => ({
      job: { ...runner('job'), needs: needs(3) },
      picked: pick(['job', 'job', 'job', 'serve', 'default']),
    })
    return {
      name,
      bare,
      workers: added(0.12, () => several(1, 2, worker)),
      commands: bare || !isRoot ? undefined : added(0.3, commands),
      beans,
      listeners: several(0, size / 2, listener),
      processors: maybe(0.25, () => several(1, 2, processor)),
      runners: bare ? undefined : several(0, 2, runner),
      bootstrap: bare
        ? undefined
        : maybe(0.12, () => ({ beans: graph(`${name}S`, 2, ['bootstrap'], []), process: act() })),
    }
  }

  function step(apps) {
    const app = pick(apps)
    const beans = app === root ? root.beans : [...root.beans, ...app.beans]
    const choices = [
      () => ({ do: pick(['resolve', 'resolve', 'get']), bean: pick(unscoped(beans))?.name }),
      publish,
      () => withScope(beans),
      () => ({ ...withScope(beans), closes: added(0.15) }),
      () => ({
        do: 'openScope',
        first: lookups(beans).first,
        extra: extraWork(beans),
        end: maybe(0.7, () => added(0.5, () => pick(['failed', 'aborted'])) ?? 'close'),
      }),
      () => ({ do: pick(['stop', 'restart', 'restart', 'start', app === root ? 'restart' : 'close']) }),
    ]
    return { in: app.name, ...pick(choices)(), detached: maybe(0.5), pause: maybe(0.3, () => pick([0, 5, 15, 200])) }
  }

  const root = application('a', 8, [])
  const children =
    maybe(root.commands ? 0 : 0.25, () =>
      several(1, pick([1, 1, 2]), (index) => application('cd'[index], 3, root.beans)),
    ) ?? []
  const steps = [
    ...children.map(({ name }) => ({ in: name, do: 'launch', detached: maybe(0.25) })),
    ...several(0, 5, () => step([root, ...children])),
  ]
  const quit = added(0.04, () => ({
    name: 'quitter',
    on: 'quit',
    background: maybe(0.5),
    handle: act({ closes: true }),
  }))
  if (quit) {
    root.listeners.push(quit)
    steps.push({ in: root.name, do: 'publish', event: 'quit' })
  }

  function fault() {
    const kind = pick([...FAULTS, 'slow', 'slow'])
    return { kind, takes: kind.startsWith('slow') ? pick(SLOW) : undefined }
  }
  several(1, 5, () => {
    const made = fault()
    // A fault in the start hides all that follows, so most are aimed at what comes later.
    const struck = pick(pick([acts, laterActs, laterActs]).concat(acts[0]))
    struck.fault = { ...made, call: maybe(0.7, () => pick([1, 1, 1, 2])) }
  })

  // Only a second call of a start hook can fail a context.start().
  const running = root.beans.filter(({ start }) => start)
  if (running.length > 1 && steps.some((it) => it.do === 'restart') && maybe(0.3)) {
    pick(running).start.fault = { kind: pick(['throw', 'slow']), takes: pick(SLOW), call: 2 }
  }

  const settings = {
    concurrent: maybe(0.4),
    stopTimeout: pick(STOP_TIMEOUTS),
    startupTimeout: maybe(0.15, () => pick([33, 222, 2222])),
    shutdownTimeout: added(0.25, () => pick([44, 320, 1240, 8000])),
    warm,
    interpreted: warm && added(0.2),
  }

  const transactionAct = () =>
    act({
      action: maybe(0.3, () => ({ ...pick([publish, publish, () => withScope(root.beans)])(), detached: maybe(0.25) })),
      fault: maybe(0.2, fault),
    })
  const transaction = (depth) => ({
    act: transactionAct(),
    afterCommit: maybe(0.5, transactionAct),
    commit: { takes: maybe(0.5, () => 5), fails: maybe(0.1) },
    inner: several(0, depth, () => ({
      mode: pick(['joined', 'joined', 'nested', 'separate']),
      caught: maybe(0.5),
      detached: maybe(0.3),
      ...transaction(depth - 1),
    })),
  })
  // A job would leave the database out.
  if (root.commands === undefined && added(0.25)) {
    root.beans.push({ name: STORE, kind: 'eager', order: order(), factory: act(), destroy: act() })
    several(1, 2, () => {
      const step = { in: root.name, do: 'transaction', ...transaction(2), detached: maybe(0.6) }
      steps.splice(between(children.length, steps.length), 0, step)
    })
  }

  return { ...settings, root, children, steps }
}
