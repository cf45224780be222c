import { compile } from './compile'

const indexes = Array.from({ length: 60 }, (_, index) => index)
const nameOf = (index) => `orderFulfilmentService${index}`

/** An application of 60 beans, each of which needs the one before it. */
const large = `import { application, bean, defineModule, token } from 'runnerbean'
  export const Clock = token('clock').of<Date>()
  ${indexes
    .map(
      (at) =>
        `const ${nameOf(at)} = bean({ name: '${nameOf(at)}', deps: { ${at ? nameOf(at - 1) : ''} }, factory: () => ${at} })`,
    )
    .join('\n')}
  export const sixty = defineModule({ name: 'sixty', beans: [${indexes.map(nameOf)}] })`

const prelude = `
  import { application, bean, command, createContext, defineModule, postProcessor } from 'runnerbean'
  import * as fp from 'runnerbean/fp'
  import { healthCheck, httpServer } from 'runnerbean/http'
  import { startTest } from 'runnerbean/testing'
  import { scheduled, worker } from 'runnerbean/workers'
  import { Clock, sixty } from './large.mjs'
  const deps = { Clock }
  const module = defineModule({ name: 'm', imports: [sixty], beans: [bean({ name: 'b', deps, factory: () => 1 })] })
  const app = application('a').use(module)
  class Users {}`

const listing = (fields) => `application('a').use(sixty, defineModule({ name: 'm', ${fields} })).main()`

const missing = {
  main: 'app.main()',
  start: 'app.start()',
  createContext: 'createContext(module)',
  startTest: 'startTest(app)',
  'fp start': 'fp.start(app)',
  'fp createContext': 'fp.createContext(module)',
  'fp withContext': 'fp.withContext(app, fp.close)',
  command: listing(`runners: [command({ name: 'c', deps, run() {} })]`),
  worker: listing(`beans: [worker({ name: 'w', deps, run() {} })]`),
  scheduled: listing(`beans: [scheduled({ name: 's', deps, every: '1s', run() {} })]`),
  healthCheck: listing(`beans: [healthCheck({ name: 'h', deps, check() {} })]`),
  httpServer: listing(`beans: [httpServer({ name: 'h', deps, handler: () => () => {} })]`),
}

const classes = {
  'a class': `bean({ name: 'b', factory: Users })`,
  'a class with deps and a token': `bean({ name: 'b', provides: Clock, deps, factory: class extends Date {} })`,
}

const wrongPromises = {
  'an async factory': `bean({ name: 'b', provides: Clock, factory: async () => 'noon' })`,
  'an async factory with a body': `bean({ name: 'b', provides: Clock, factory: async () => { return 'noon' } })`,
  'an async post processor': `postProcessor({ name: 'p', for: Clock, afterInit: async () => 'noon' })`,
}

const fileOf = (name) => `${name.replace(/\W+/g, '-')}.mts`
let messages

beforeAll(() => {
  const programs = Object.entries({ ...missing, ...classes, ...wrongPromises })
  const files = Object.fromEntries(programs.map(([name, code]) => [fileOf(name), `${prelude};\n${code}`]))
  messages = compile({ ...files, 'large.mts': large }).messages
}, 180_000)

function onlyMessageOf(name) {
  expect(messages[fileOf(name)]).toHaveLength(1)
  return messages[fileOf(name)][0]
}

test.each(Object.keys(missing))('a missing bean among 60 is named on one line: %s', (name) => {
  expect(onlyMessageOf(name)).toMatch(/^.*"No bean provides 'clock'".*$/)
  expect(onlyMessageOf(name).length).toBeLessThan(600)
})

test.each(Object.keys(classes))('a factory is told to use new: %s', (name) => {
  expect(onlyMessageOf(name)).toContain('A class is not a factory. Use new')
})

test.each(Object.keys(wrongPromises))('the wrong value in a promise is named, and nothing else: %s', (name) => {
  expect(onlyMessageOf(name)).toMatch(/Type 'string' is not assignable to type '.*Date/)
  expect(onlyMessageOf(name)).not.toMatch(/then|class/)
})
