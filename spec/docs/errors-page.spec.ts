import { AsyncResource } from 'node:async_hooks'
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import * as library from 'runnerbean'
import { transactional } from 'runnerbean/transactions'
import { repository } from '../support/project'

const read = (path: string) => readFileSync(join(repository, path), 'utf8')

/** The code spans in the first column of the table under a heading of errors.md. */
function listedUnder(heading: string) {
  const section = read('docs/errors.md').split(`\n## ${heading}\n`)[1].split('\n## ')[0]
  const [, , ...rows] = section.split('\n').filter((line) => line.startsWith('|'))
  return rows.flatMap((row) => [...row.split('|')[1].matchAll(/`([^`]+)`/g)].map(([, text]) => text))
}

const { bean, builtins, createContext, defineModule, event, provider, scopeInput, token } = library
const { postProcessor, runner } = library

const factory = () => 1
const Tie = token('tie').of<number>()
const ping = event('ping').of()
const input = scopeInput('input').of<number>()
const slow = bean({ name: 'slow', lazy: true, factory: async () => 1 })
const ties = ['a', 'b'].map((name) => bean({ name, provides: Tie, factory }))
const selfResolving = bean({
  name: 'self',
  provides: Tie,
  deps: { tie: provider(Tie) },
  factory: ({ tie }) => tie.resolve(),
})
const database = transactional({ name: 'db', client: factory, begin: (client, work) => work(client) })
const fail = () => Promise.reject(new Error('It broke.'))
const common = defineModule({ name: 'common', beans: [input, slow, ...ties] })

/** Throws what a destroy hook threw on using a lazy bean, which was either never built or is destroyed already. */
async function inDestroy(isBuilt: boolean) {
  const target = bean({ name: 'target', lazy: true, factory, destroy: factory })
  const user = bean({
    name: 'user',
    deps: { target: provider(target) },
    factory,
    destroy: (_, deps) => deps.target.get(),
  })
  const context = await createContext(defineModule({ name: 'm', beans: [target, user] }))
  if (isBuilt) context.get(target)
  await context.close()
}

/** Calls `work` in a scope that has built a bean with this destroy hook. */
async function inScope(
  destroy: (tools: library.CleanUpTools) => unknown,
  work: (scope: library.ManagedScope) => unknown,
) {
  const held = bean({ name: 'held', scope: 'scoped', factory, destroy: (_, _deps, tools) => destroy(tools) })
  await using context = await createContext(defineModule({ name: 'm', beans: [held] }))
  await context.withScope([], (scope) => {
    scope.get(held)
    return work(scope)
  })
}

async function withDatabase(work: (db: library.ValueOf<typeof database>) => unknown) {
  await using context = await createContext(defineModule({ name: 'm', beans: [database] }))
  await work(context.get(database))
}

const closed = async <T extends { close(): Promise<void> }>(open: T) => open.close().then(() => open)

const misuses: Record<string, (context: library.Context) => unknown> = {
  'is not ready': (context) => context.get(slow),
  'while it is being built': () => createContext(defineModule({ name: 'm', beans: [selfResolving] })),
  'No bean provides': (context) => context.get(token('absent').of()),
  'is ambiguous': (context) => context.get(Tie),
  'is scoped, and is asked for outside any scope': (context) => context.get(input),
  'is used outside any scope': async () => {
    const who = bean({ name: 'who', deps: { it: library.current(input) }, factory: ({ it }) => it.get() })
    await createContext(defineModule({ name: 'm', beans: [input, who] }))
  },
  'find() cannot wait': async () => {
    const user = bean({ name: 'user', scope: 'scoped', factory: async () => 1 })
    const who = bean({ name: 'who', deps: { it: library.current(user) }, factory: ({ it }) => it })
    await using context = await createContext(defineModule({ name: 'm', beans: [user, who] }))
    await context.withScope([], () => context.get(who).find())
  },
  'The scope has no': (context) => context.openScope().get(input),
  'came too late': async (context) => (await closed(context.openScope())).run(factory),
  'The scope was rolled back': () =>
    inScope(
      ({ outcome }) => outcome,
      (scope) => scope.run(fail).catch(factory),
    ),
  'Closing failed as well': () => inScope(fail, fail),
  'is rolled back, as': () => withDatabase((db) => db.run(() => db.run(fail).catch(factory))),
  'that this code belongs to has ended': () =>
    withDatabase(async (db) => (await db.run(() => AsyncResource.bind(() => db.current())))()),
  'needs savepoints': () => withDatabase((db) => db.run(() => db.run(factory, { nested: true }))),
  'is refused in a prototype': async () => {
    const one = bean({ name: 'one', scope: 'prototype', factory: (_, { defer }) => defer(factory) })
    return (await createContext(defineModule({ name: 'm', beans: [one] }))).get(one)
  },
  'its context is closed': async (context) => (await closed(context)).get(slow),
  'the context is closed': async (context) => (await closed(context)).publish(ping),
  'its scope is closed': async (context) => (await closed(context.openScope())).get(input),
  'cannot be built, as its': () => inDestroy(false),
  'has been destroyed': () => inDestroy(true),
  'The parent context': async (context) => createContext(common, { parent: await closed(context) }),
  'openScope() takes input.with(value)': (context) => context.openScope(input as never),
  'openScope() got two values': (context) => context.openScope(input.with(1), input.with(2)),
  'withScope() takes a list of inputs': (context) => context.withScope(factory as never, factory),
  'shutdown() takes an exit code': (context) => context.get(builtins.shutdown)(256),
  'availability.set() takes': (context) => context.availability.set('up' as never),
}

const malformed: Record<string, () => unknown> = {
  'The likely cause is a circular import': () => bean({ name: 'a', factory, deps: { b: undefined as never } }),
  'there is no field': () => bean({ name: 'a', factory, destory: factory } as never),
  'is missing': () => bean({ name: 'a' } as never),
  'call .of() on it': () => bean({ name: 'a', factory, provides: token('b') as never }),
  'Make it a bean': () => bean({ name: 'a', factory, deps: { b: class Mailer {} as never } }),
  'deps must be a record': () => bean({ name: 'a', factory, deps: slow as never }),
  'a prototype cannot have a destroy hook': () => bean({ name: 'a', factory, scope: 'prototype', destroy: factory }),
  'both primary and fallback': () => bean({ name: 'a', factory, primary: true, fallback: true }),
  'it would do nothing': () => postProcessor({ name: 'a' }),
  'aliases need options': () => runner({ name: 'a', run: factory, aliases: { v: 'verbose' } }),
}

describe('the tables of docs/errors.md', () => {
  test('list every tag of Problem, and no other', () => {
    const tags = [...read('lib/problems/problem.ts').matchAll(/_tag: '(\w+)'/g)].map(([, tag]) => tag)
    expect(listedUnder('Problems').sort()).toEqual(tags.sort())
  })

  test('quote only messages that are provoked here', () => {
    const listed = listedUnder('Misuse at run time')
    expect(listed).not.toEqual([])
    expect(Object.keys({ ...misuses, ...malformed })).toEqual(expect.arrayContaining(listed))
  })
})

describe('a misuse', () => {
  test.each(Object.entries(misuses))('says "%s"', async (text, misuse) => {
    const context = await createContext(common)
    await expect(async () => misuse(context)).rejects.toThrow(text)
    await context.close()
  })

  test.each(Object.entries(malformed))('says "%s"', (text, describeBadly) => {
    expect(describeBadly).toThrow(text)
  })
})
