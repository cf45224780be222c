import fc from 'fast-check'
import { all, bean, builtins, constant, createContext, defineModule, optional } from 'runnerbean'
import { postProcessor, provider, scopeInput, token } from 'runnerbean'
import { runNode } from '../support/child'
import { repository } from '../support/project'
import { contextOf, moduleOf, rejection } from '../support/wiring'

const WARM = 150
const times = (count, work) => Array.from({ length: count }, work)
const isGenerated = () => /\beval at\b/.test(new Error().stack.split('\n').slice(0, 5).join('\n'))

test('only a bean that has proved hot is built by generated code, and a property turns that off', async () => {
  const probe = bean({ name: 'probe', scope: 'prototype', factory: isGenerated })
  const context = await contextOf(probe)
  const seen = times(WARM, () => context.get(probe))
  expect([seen[0], seen[50], seen.at(-1)]).toEqual([false, false, true])

  const plain = await createContext(moduleOf(probe), { properties: { 'app.main.generate-code': false } })
  expect(times(WARM, () => plain.get(probe))).not.toContain(true)
})

test('where generated code is forbidden, a hot bean is built without it', async () => {
  const program = `const { bean, createContext, defineModule } = require('runnerbean')
    let made = 0
    const one = bean({ name: 'one', scope: 'prototype', factory: () => ++made })
    createContext(defineModule({ name: 'm', beans: [one] })).then((context) => {
      for (let i = 0; i < 999; i++) context.get(one)
      console.log(context.get(one))
    })`
  const ended = await runNode(['--disallow-code-generation-from-strings', '-e', program], { cwd: repository })
  expect(ended).toMatchObject({ code: 0, stdout: '1000\n', stderr: '' })
})

test('any name stays text', async () => {
  const names = ['"', "'", '\\', '`${process.exit(1)}`', '*/', '\n', '\u2028', '}); throw 1; ({', '0', 'constructor']
  const leaf = constant({ name: '"); throw 1 //', value: 7 })
  const deps = Object.fromEntries(names.map((name) => [name, leaf]))
  const odd = bean({ name: '`\n', scope: 'prototype', deps, factory: (given) => [isGenerated(), given] })
  const context = await contextOf(leaf, odd)
  expect(times(WARM, () => context.get(odd)).at(-1)).toEqual([true, Object.fromEntries(names.map((name) => [name, 7]))])
})

test.each([true, false])(
  'a factory that first returns a promise on its thousandth call is still run once, as are its siblings (generate-code: %s)',
  async (generates) => {
    const calls = { first: 0, late: 0, last: 0, root: 0 }
    const counted = (name, deps = {}, make = (count, _deps): unknown => count) =>
      bean({ name, scope: 'prototype', deps, factory: (given) => make(++calls[name], given) })
    const late = counted('late', {}, (count) => (count === 1000 ? Promise.resolve(count) : count))
    const [first, last] = [counted('first'), counted('last')]
    const root = counted('root', { first, late, last }, (_, deps) => deps)
    const context = await createContext(moduleOf(first, late, last, root), {
      properties: { 'app.main.generate-code': generates },
    })
    times(999, () => context.get(root))
    expect(await context.resolve(root)).toEqual({ first: 1000, late: 1000, last: 1000 })
    expect(calls).toEqual({ first: 1000, late: 1000, last: 1000, root: 1000 })
  },
)

test('a chain of any length stays within the stack', async () => {
  const chain = [bean({ name: 'b0', scope: 'prototype', factory: () => 0 })]
  for (let at = 1; at < 20_000; at++) {
    chain.push(bean({ name: `b${at}`, scope: 'prototype', deps: { it: chain[at - 1] }, factory: ({ it }) => it + 1 }))
  }
  const context = await createContext(defineModule({ name: 'app', beans: chain }))
  expect(times(105, () => context.get(chain.at(-1))).at(-1)).toBe(19_999)
})

test('a scoped bean is still refused outside a scope', async () => {
  const scoped = bean({ name: 'scoped', scope: 'scoped', factory: () => 1 })
  const view = bean({ name: 'view', scope: 'prototype', deps: { scoped }, factory: () => 2 })
  const context = await contextOf(scoped, view)
  for (let at = 0; at < WARM; at++) await context.withScope([], (scope) => [scope.get(scoped), scope.get(view)])
  for (const key of [scoped, view])
    expect((await rejection(context.resolve(key))).message).toContain('outside any scope')
})

const drafts = fc.array(
  fc.record({
    scope: fc.constantFrom('scoped', 'scoped', 'prototype', 'prototype', 'singleton'),
    needs: fc.array(fc.nat(7), { maxLength: 3 }),
    trait: fc.constantFrom(...times(8, () => 'plain'), 'init', 'processed', 'input', 'events', 'provider', 'list'),
    /** What its factory does once the context is warm. */
    turn: fc.constantFrom(...times(5, () => 'nothing'), 'promise', 'throw', 'reject', 'close', 'undefined'),
  }),
  { minLength: 1, maxLength: 8 },
)

/** Tells all that happens when each bean of a graph is asked for in a scope, after so many rounds of plain use. */
async function story(graph, rounds, generates = true) {
  const [told, beans, postProcessors] = [[], [], []]
  const [input, absent] = [scopeInput('input').of(), token('absent').of()]
  let [isWarm, scope] = [false, undefined]
  const tell = (...words) => void (isWarm && told.push(words.join(' ')))
  for (const [index, draft] of graph.entries()) {
    const name = `b${index}`
    const isShared = draft.scope === 'singleton'
    const needs = draft.needs.filter((other) => other < index && !isShared).map((other) => beans[other])
    const extra = { events: builtins.events, provider: provider(input), list: all(absent), input }[draft.trait]
    const deps = { none: optional(absent), ...needs, ...(extra && !isShared && { extra }) }
    function factory(given, tools) {
      const value = `${name}(${JSON.stringify(given)})`
      tell('make', value)
      if (draft.scope === 'scoped') tools.defer(({ outcome }) => tell('undo', name, outcome))
      const turn = isWarm ? draft.turn : 'nothing'
      if (turn === 'throw') throw new Error(name)
      if (turn === 'reject') return Promise.reject(new Error(name))
      if (turn === 'close') void scope.close()
      return turn === 'promise' ? Promise.resolve(name) : turn === 'undefined' ? undefined : name
    }
    const init = draft.trait === 'init' ? () => tell('init', name) : undefined
    const destroy = draft.scope === 'scoped' ? (it, given) => tell('destroy', it, JSON.stringify(given)) : undefined
    beans.push(bean({ name, scope: draft.scope, deps, factory, init, destroy }))
    if (draft.trait !== 'processed') continue
    postProcessors.push(postProcessor({ name: `p${index}`, for: beans[index], afterInit: (it) => `[${it}]` }))
  }
  const module = defineModule({ name: 'app', beans: [input, ...beans], postProcessors })
  const context = await createContext(module, { properties: { 'app.main.generate-code': generates } })
  for (let round = 0; round < rounds; round++) {
    await context.withScope([input.with(0)], (warming) => beans.forEach((key) => warming.get(key)))
  }
  isWarm = true
  for (const [index, key] of beans.entries()) {
    scope = context.openScope(...(index % 4 === 3 ? [] : [input.with(index)]))
    for (const asked of [key, beans.at(-1)]) tell(await scope.resolve(asked).catch(({ message }) => message))
    await scope.close()
  }
  await context.close()
  return told
}

test('shortcuts, generated or not, tell the same story as the builder, errors included', () =>
  fc.assert(
    fc.asyncProperty(drafts, async (graph) => {
      const cold = await story(graph, 1)
      expect(await story(graph, 101)).toEqual(cold)
      expect(await story(graph, 101, false)).toEqual(cold)
    }),
    { numRuns: 300, seed: 1 },
  ))
