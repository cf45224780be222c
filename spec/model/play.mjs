/** Plays a scenario on the virtual clock: starts it, takes its steps, closes it twice, and lets all stragglers end. */
import { takeTime } from './act.mjs'
import { after, libraryTimers, runClock } from './clock.mjs'
import { moduleFor, scopeRecordFor } from './descriptors.mjs'
import { Journal } from './journal.mjs'
import { closeContext, makeRequest } from './requests.mjs'

/** How long the user waits for a start or a step that has no limit of its own. */
const PATIENCE = 9000
const HORIZON = 10_000_000
/** Enough uses for the library to generate code for a bean. */
const WARM_UP_ROUNDS = 101

let current
for (const name of ['unhandledRejection', 'uncaughtException', 'warning']) {
  process.on(name, (error) => {
    if (current === undefined) throw error
    current.escaped.push(error)
  })
}

function propertiesOf({ concurrent, stopTimeout, startupTimeout, shutdownTimeout, interpreted }) {
  return {
    'app.config.location': 'optional:none/none.json',
    'app.main.log-startup-info': false,
    'app.main.concurrent': concurrent ?? false,
    'app.lifecycle.stop-timeout': stopTimeout,
    ...(startupTimeout && { 'app.lifecycle.startup-timeout': startupTimeout }),
    ...(shutdownTimeout && { 'app.lifecycle.shutdown-timeout': shutdownTimeout }),
    ...(interpreted && { 'app.main.generate-code': false }),
  }
}

/** A site is one context, with what the model knows of it. */
function newSite(library, journal, spec, parent) {
  const site = {
    journal,
    spec,
    parent,
    keys: new Map(parent?.keys),
    counts: new Map(),
    controller: new AbortController(),
    scopeInput: parent?.scopeInput ?? library.scopeInput('scope').of(),
    events: parent?.events ?? Object.fromEntries(['e0', 'e1', 'quit'].map((name) => [name, library.event(name).of()])),
    heard: { refreshed: [], failed: [], closing: [] },
    interruptions: [],
    /** An abort ends only a start. A shutdown needs the bean that hands it out. */
    interrupt(kind, by) {
      if (kind === 'abort' ? site.launch.ended : !site.shutdown) return
      site.interruptions.push({ kind, by, at: journal.stamp() })
      if (kind === 'abort') site.controller.abort()
      else site.shutdown()
    },
  }
  site.scopeRecord = parent?.scopeRecord ?? scopeRecordFor(library, site)
  journal.sites.push(site)
  return site
}

function start(library, site) {
  const { journal, spec, parent } = site
  const module = moduleFor(library, site)
  const [logger, properties, { signal }] = [journal.logger(), propertiesOf(journal.scenario), site.controller]
  if (spec.bare) return library.createContext(module, { parent: parent?.context, logger, properties, signal })
  let app = library.application(spec.name).use(module).logger(logger).banner(false).properties(properties)
  if (parent) app = app.parent(parent.context)
  for (const owner of [...spec.beans, ...(spec.bootstrap?.beans ?? [])]) {
    if (!owner.overridden) continue
    const instance = { site, owner, needs: [], calls: [], isOverride: true }
    app = app.override(site.keys.get(owner.name), (instance.value = { instance }))
  }
  const argv = { job: [spec.commands?.job.name], serve: ['serve'] }[spec.commands?.picked] ?? []
  return app.start({ env: {}, argv, signal })
}

async function launch(library, site) {
  const impatience = after(PATIENCE, () => site.interrupt('abort'))
  const { failed, value } = await site.journal.request(site, 'launch', {}, (request) => {
    site.launch = request
    return start(library, site)
  })
  impatience.cancel()
  if (!failed) site.context = value
}

const patiently = (promise) =>
  new Promise((resolve) => {
    const timer = after(PATIENCE, resolve)
    Promise.resolve(promise).then(() => resolve(timer.cancel()))
  })

/** Uses the scoped beans and prototypes often, with no fault and no record. The singletons behind them act as ever. */
async function warmUp(site) {
  const { journal, context, spec } = site
  const keys = spec.beans.filter(({ kind }) => /scoped|prototype/.test(kind)).map(({ name }) => site.keys.get(name))
  const input = site.scopeInput.with({ isWarmUp: true })
  journal.isWarmingUp = true
  await journal.request(site, 'warmUp', {}, async () => {
    for (let round = 0; round < WARM_UP_ROUNDS && journal.isWarmingUp; round++) {
      await context.withScope([input], async (scope) => {
        for (const key of keys) await scope.resolve(key)
      })
    }
  })
}

async function live(library, journal) {
  const { root: spec, children = [], steps = [], warm } = journal.scenario
  const root = newSite(library, journal, spec)
  await launch(library, root)
  if (!root.launch.failed) {
    if (warm) await patiently(warmUp(root))
    journal.isWarmingUp = false
    for (const step of steps) {
      const site = journal.sites.find(({ spec }) => spec.name === step.in)
      const child = step.do === 'launch' && children.find(({ name }) => name === step.in)
      const isUsable = site?.launch.ended && !site.launch.failed
      const taken = child
        ? launch(library, newSite(library, journal, child, root))
        : isUsable && makeRequest(site, step)
      if (!step.detached) await patiently(taken)
      if (step.pause !== undefined) await takeTime(journal, step.pause)
    }
    if (spec.workers) await takeTime(journal, 170)
    await Promise.all([closeContext(root), closeContext(root)])
  }
  journal.over = journal.stamp()
  journal.timersLeft = libraryTimers()
  if (root.context === undefined) return
  for (const { name } of spec.beans.slice(0, 2)) makeRequest(root, { do: 'resolve', bean: name })
}

export async function play(library, scenario) {
  const journal = (current = new Journal(scenario))
  function beforeJump() {
    if (journal.busy === 0) journal.idleWait ??= journal.stamp()
  }
  await runClock(() => live(library, journal), { horizon: HORIZON, beforeJump })
  current = undefined
  return journal
}
