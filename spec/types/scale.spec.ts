import { compile } from './compile'

const range = (length) => Array.from({ length }, (_, index) => index)

const modules = range(40).map(
  (at) =>
    `export const m${at} = defineModule({ name: 'm${at}', beans: [${range(25).map((index) => `b${at * 25 + index}`)}] })`,
)

test('1,000 beans in 40 modules check in under 500,000 instantiations, and the one missing key is named', () => {
  const beans = range(1000).map((index) => {
    const needs = [1, 30, 97].filter((back) => back <= index).map((back) => `b${index - back}`)
    const value = [...needs.map((name) => `${name}.v${name.slice(1)}`), index].join(' + ')
    return `export const b${index} = bean({ name: 'b${index}', deps: { ${needs} }, factory: ({ ${needs} }) => ({ v${index}: ${value} }), destroy: (it) => it.v${index} })`
  })
  const source = `import { application, bean, defineModule, token } from 'runnerbean'
    ${[...beans, ...modules].join('\n')}
    const app = application('big').use(${range(40).map((at) => `m${at}`)})
    export const value: number = (await app.start()).get(b999).v999
    const odd = bean({ name: 'odd', deps: { clock: token('clock').of<Date>() }, factory: () => 1 })
    await app.use(defineModule({ name: 'odd', beans: [odd] })).main()`

  const { messages, instantiations } = compile({ 'big.mts': source })

  expect(messages['big.mts']).toEqual([expect.stringContaining(`"No bean provides 'clock'"`)])
  expect(instantiations).toBeLessThan(500_000)
}, 180_000)

/** The compiler's work on an application of these beans, which must compile. */
function instantiationsOf(imports: string, beans: string[]) {
  const source = `${imports}
    ${[...beans, ...modules].join('\n')}
    const app = application('big').strict().use(${range(40).map((at) => `m${at}`)})
    export const value: number = (await app.start()).get(b999).v999`
  const { messages, instantiations } = compile({ 'big.mts': source })
  expect(messages['big.mts']).toEqual([])
  return instantiations
}

test('with fromClass on all of 1,000 beans, the compiler does at most 1.25 times the work', () => {
  function cost(wiring: (Class: string, needs: string[]) => string) {
    const beans = range(1000).map((index) => {
      const earlier = [1, 30, 97].filter((back) => back <= index).map((back) => index - back)
      const needs = earlier.map((at) => `b${at}`)
      return `export class C${index} { v${index} = 1; constructor(${earlier.map((at) => `private b${at}: C${at}`)}) {} }
        export const b${index} = bean({ name: 'b${index}', ${wiring(`C${index}`, needs)} })`
    })
    return instantiationsOf(`import { application, bean, defineModule, fromClass } from 'runnerbean'`, beans)
  }

  const byHand = cost((Class, needs) => `deps: { ${needs} }, factory: ({ ${needs} }) => new ${Class}(${needs})`)
  const inOneLine = cost((Class, needs) => `...fromClass(${[Class, ...needs]})`)

  expect(inOneLine / byHand).toBeLessThanOrEqual(1.25)
}, 180_000)

test('on 1,000 beans of runnerbean/fp, the compiler does at most 1.25 times the work of plain ones', () => {
  function cost(entry: string, result: (value: string) => string) {
    const beans = range(1000).map((index) => {
      const needs = [1, 30, 97].filter((back) => back <= index).map((back) => `b${index - back}`)
      const value = [...needs.map((name) => `${name}.v${name.slice(1)}`), index].join(' + ')
      return `export const b${index} = bean({ name: 'b${index}', deps: { ${needs} },
        factory: ({ ${needs} }) => ${result(`{ v${index}: ${value} }`)}, destroy: (it) => ${result(`it.v${index}`)} })`
    })
    const imports = `import * as TE from 'fp-ts/lib/TaskEither.js'
      import { application, defineModule } from 'runnerbean'
      import { bean } from '${entry}'`
    return instantiationsOf(imports, beans)
  }

  const plain = cost('runnerbean', (value) => `(${value})`)
  const programs = cost('runnerbean/fp', (value) => `TE.right(${value})`)

  expect(programs / plain).toBeLessThanOrEqual(1.25)
}, 180_000)
