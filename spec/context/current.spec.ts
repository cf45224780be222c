import { AsyncLocalStorage } from 'node:async_hooks'
import { bean, createContext, current, defineModule, scopeInput } from 'runnerbean'
import { contextOf, gate, moduleOf, named, rejection, settled } from '../support/wiring'

const user = scopeInput('user').of()
const who = bean({ name: 'who', deps: { user: current(user) }, factory: (deps) => deps.user })

describe('current()', () => {
  test('follows the innermost scope across awaits, and keeps concurrent ones apart', async () => {
    const context = await contextOf(user, who)
    const { get, resolve } = context.get(who)
    const visit = (name) =>
      context.withScope([user.with(name)], async () => {
        await settled()
        return [get(), await context.withScope([user.with('inner')], get), await resolve()]
      })
    expect(await Promise.all([visit('ada'), visit('bo')])).toEqual([
      ['ada', 'inner', 'ada'],
      ['bo', 'inner', 'bo'],
    ])
    expect(context.openScope(user.with('cy')).run(get)).toBe('cy')
  })

  test('get throws and find gives nothing outside a scope, after it, and without the input', async () => {
    const context = await contextOf(user, who)
    const { get, find, resolve } = context.get(who)
    expect(get).toThrow("current('user') is used outside any scope. Call it inside withScope()")
    await expect(resolve()).rejects.toThrow('outside any scope')
    const [later] = await context.withScope([user.with('ada')], () => [settled().then(find)])
    expect([find(), await context.withScope([], find), await later]).toEqual([undefined, undefined, undefined])
  })

  test("is a bean's own scope in its hooks, whoever asks for it or closes it", async () => {
    const seen = []
    const look = (deps) => seen.push(deps.who.find())
    const audit = bean({
      name: 'audit',
      scope: 'scoped',
      deps: { who },
      factory: look,
      destroy: (_, deps) => look(deps),
    })
    const context = await contextOf(user, who, audit)
    const scope = context.openScope(user.with('ada'))
    await context.withScope([user.with('bo')], () => scope.get(audit))
    await context.close()
    expect(seen).toEqual(['ada', 'ada'])
  })

  test('passes over scopes of unrelated contexts, and reaches across parent and child', async () => {
    const [parent, other] = [await contextOf(user), await contextOf(user, who)]
    const child = await createContext(defineModule({ name: 'child', beans: [who] }), { parent })
    const { get } = child.get(who)
    expect(await parent.withScope([user.with('ada')], () => other.withScope([user.with('bo')], get))).toBe('ada')
    expect(await child.withScope([user.with('cy')], get)).toBe('cy')
  })

  test('is never seen by a singleton, even of a context that a request starts', async () => {
    const lazy = bean({ name: 'lazy', lazy: true, deps: { who }, factory: (deps) => deps.who.find() })
    const eager = bean({ name: 'eager', deps: { who }, factory: (deps) => deps.who.find() })
    const context = await contextOf(user, who, lazy)
    const seen = await context.withScope([user.with('ada')], async (scope) => [
      scope.get(lazy),
      (await createContext(moduleOf(eager), { parent: context })).get(eager),
    ])
    expect(seen).toEqual([undefined, undefined])
  })

  test('costs an application without it no async context', async () => {
    const run = jest.spyOn(AsyncLocalStorage.prototype, 'run')
    await (await contextOf(user)).withScope([user.with('ada')], (scope) => scope.get(user))
    expect(run).not.toHaveBeenCalled()
    await (await contextOf(user, who)).withScope([], () => {})
    expect(run).toHaveBeenCalled()
    run.mockRestore()
  })
})

describe("the program's own async context", () => {
  const storage = new AsyncLocalStorage()

  test('reaches the hooks of a scoped bean, and not of the lazy singleton that it needs', async () => {
    const seen = {}
    const look = (name) => async () => void (seen[name] = storage.getStore())
    const hooks = (name) => Object.fromEntries(['factory', 'init', 'destroy'].map((it) => [it, look(`${it} ${name}`)]))
    const pool = named('pool', { lazy: true, ...hooks('pool') })
    const tx = named('tx', { scope: 'scoped', deps: { pool }, ...hooks('tx') })
    const context = await contextOf(pool, tx)
    await storage.run('request', () => context.openScope().resolve(tx))
    await storage.run('admin', () => context.close())
    expect(Object.entries(seen).filter(([, store]) => store !== undefined)).toEqual(
      ['factory tx', 'init tx', 'destroy tx'].map((hook) => [hook, 'request']),
    )
    expect(Object.keys(seen)).toHaveLength(6)
  })

  test('does not reach start and stop hooks that a request sets off', async () => {
    const seen = []
    const look = () => seen.push(storage.getStore())
    const context = await contextOf(named('poller', { start: look, stop: look }))
    await storage.run('request', () => context.stop().then(() => context.start()))
    expect(seen).toEqual([undefined, undefined, undefined])
  })

  test('reaches the destroy hook of a scoped bean that finishes late', async () => {
    const [opened, destroyed] = [gate(), gate()]
    const destroy = () => destroyed.open(storage.getStore())
    const slow = named('slow', { scope: 'scoped', timeout: 1, factory: () => opened.promise, destroy })
    const scope = (await contextOf(slow)).openScope()
    await rejection(storage.run('request', () => scope.resolve(slow)))
    opened.open()
    expect(await destroyed.promise).toBe('request')
  })
})

test('find() gives undefined for a bean that needs an input which the scope was not given', async () => {
  const header = scopeInput('header').of<string>()
  const session = bean({ name: 'session', scope: 'scoped', deps: { header }, factory: ({ header }) => header })
  const caller = bean({ name: 'caller', scope: 'scoped', deps: { session }, factory: ({ session }) => session })
  const audit = bean({ name: 'audit', deps: { caller: current(caller) }, factory: ({ caller }) => caller })
  await using context = await createContext(moduleOf(header, session, caller, audit))
  expect(await context.withScope([], () => context.get(audit).find())).toBeUndefined()
  expect(await context.withScope([header.with('ada')], () => context.get(audit).find())).toBe('ada')
  await expect(context.withScope([], () => context.get(audit).get())).rejects.toThrow(/has no 'header'/)
})
