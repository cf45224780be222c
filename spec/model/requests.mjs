/** What a user asks of a context: from outside it, or from the call `by`, through that call's dependencies. */
import { perform } from './act.mjs'
import { transact } from './transactions.mjs'

export function lookUp(site, scope, name, by) {
  const key = site.keys.get(name)
  return key && site.journal.request(site, 'resolve', { name, scope, by }, () => scope.handle.resolve(key))
}

export function closeContext(site, by) {
  const { journal, context } = site
  if (context === undefined) return undefined
  if (by) by.awaitsClose = journal.stamp()
  return journal.request(site, 'close', { by }, () => context.close())
}

function newScope(site) {
  const scope = { site, calls: [], handle: undefined, closeAsked: undefined }
  site.journal.scopes.push(scope)
  return scope
}

const performWork = (scope, act, hook, closes) =>
  perform(scope.site, act, { owner: { name: 'scope' }, hook, scope, closes })

function addWork(scope, extra) {
  if (!extra?.act) return
  const by = extra.by ?? 'waitUntil'
  const work = async () => performWork(scope, extra.act, by)
  if (by === 'run') scope.site.journal.request(scope.site, 'run', { scope }, () => scope.handle.run(work))
  else scope.handle.waitUntil(work())
  addWork(scope, extra.next)
}

function provide(site, { do: how, bean: name }, by) {
  const key = site.keys.get(name)
  const ask = () => (by ? by.deps[`provider ${name}`][how]() : site.context[how](key))
  return key && site.journal.request(site, how, { name, by }, ask)
}

const pause = (site, { do: what }) => site.journal.request(site, what, {}, () => site.context[what]())

const REQUESTS = {
  get: provide,
  resolve: provide,
  stop: pause,
  start: pause,
  restart: (site) => pause(site, { do: 'stop' }).then(() => pause(site, { do: 'start' })),
  close: (site) => closeContext(site),
  transaction: (site, spec) => site.db && transact(site, spec),

  publish: (site, { event }, by) =>
    event &&
    site.journal.request(site, 'publish', { event, by }, (request) =>
      (by?.deps.events ?? site.context).publish(site.events[event], request),
    ),

  withScope(site, { act = {}, extra, closes }, by) {
    const scope = newScope(site)
    return site.journal.request(site, 'withScope', { scope, by }, (request) => {
      scope.request = request
      return (by?.deps.scopes ?? site.context).withScope([site.scopeInput.with(scope)], (handle) => {
        scope.handle = handle
        addWork(scope, extra)
        return performWork(scope, act, 'work', closes)
      })
    })
  },

  async openScope(site, { first = [], extra, end, detached }) {
    const { journal, context } = site
    const scope = newScope(site)
    journal.request(site, 'openScope', {}, () => void (scope.handle = context.openScope(site.scopeInput.with(scope))))
    if (scope.handle === undefined) return
    addWork(scope, extra)
    const lookups = first.map((name) => lookUp(site, scope, name))
    if (!detached) await Promise.all(lookups)
    if (end === undefined) return
    const outcome = end === 'close' ? undefined : end
    await journal.request(site, 'closeScope', { scope, outcome }, (request) => {
      scope.request = request
      return scope.handle.close(outcome)
    })
  },
}

export const makeRequest = (site, action, by) => REQUESTS[action.do]?.(site, action, by)
