import { inputName } from '../graphs.mjs'
import { countDestroy, delayedFactory, destructuringFactory, lines, list, nameList, zodSchema } from '../source.mjs'
import {
  importModules,
  importNeeds,
  mustNotCompile,
  typeDeclaration,
  typedInstance,
  typeName,
} from '../typed-source.mjs'

const imports = `import { bean, createContext, defineModule } from 'runnerbean'`

function describe(bean, { toFactory = destructuringFactory, scope, destroy = `() => ${countDestroy}` } = {}) {
  const fields = [
    `name: '${bean.name}'`,
    scope && `scope: '${scope}'`,
    bean.deps.length > 0 && `deps: { ${list(bean.deps)} }`,
    `factory: ${toFactory(bean)}`,
    bean.destroys && `destroy: ${destroy}`,
  ]
  return `const ${bean.name} = bean({ ${list(fields.filter(Boolean))} })`
}

const describeAll = (beans, options) => lines(beans, (bean) => describe(bean, options))

const eagerContext = (beans, toFactory, contextArguments) => `
${imports}
async function start() {
${describeAll(beans, { toFactory })}
const beans = [${nameList(beans)}]
const app = defineModule({ name: 'app', beans })
const context = await createContext(${contextArguments})
return { keys: beans, get: (key) => context.get(key), close: () => context.close() }
}`

function typedFactory(bean) {
  const parameter = bean.deps.length > 0 ? `{ ${list(bean.deps)} }` : ''
  return `(${parameter}): ${typeName(bean.name)} => ${typedInstance(bean)}`
}

/** A whole program. Its checksum counts only if the YAML file was bound, since `report.copies` multiplies it. */
const mainWith =
  (schemaImport, schemaField) =>
  ({ beans }) => `
${schemaImport}
import { application, bean, defineModule, runner, settings } from 'runnerbean'
${describeAll(beans)}
const report = settings({ name: 'report', prefix: 'report', ${schemaField} })
let checksum = 0
const addUp = runner({
name: 'addUp',
deps: { report, ${nameList(beans)} },
run(_args, { report, ...instances }) {
for (const instance of Object.values(instances)) checksum += instance.value * report.copies
},
})
process.on('exit', () => console.log(JSON.stringify({ operations: 1, checksum, ...tally })))
void application('bench').use(defineModule({ name: 'app', beans: [report, ${nameList(beans)}], runners: [addUp] })).main()`

export const runnerbean = {
  name: 'runnerbean',
  package: 'runnerbean',
  mode: '`createContext` with its defaults; the `main()` row also binds its YAML file through io-ts',

  singletons: ({ beans }) => eagerContext(beans, destructuringFactory, 'app'),

  concurrent: ({ beans }) => eagerContext(beans, delayedFactory, 'app, { concurrent: true }'),

  scope: ({ singleton, beans, root }) => `
import { bean, createContext, defineModule, scopeInput } from 'runnerbean'
async function start() {
const ${inputName} = scopeInput('${inputName}').of()
${describe(singleton)}
${describeAll(beans, { scope: 'scoped' })}
const context = await createContext(defineModule({ name: 'app', beans: [${inputName}, ${nameList([singleton, ...beans])}] }))
async function call(input) {
const scope = context.openScope(${inputName}.with(input))
const result = scope.get(${root.name})
await scope.close()
return result
}
return { call, close: () => context.close() }
}`,

  prototypes: ({ beans, root }) => `
${imports}
async function start() {
${describeAll(beans, { scope: 'prototype' })}
const context = await createContext(defineModule({ name: 'app', beans: [${nameList(beans)}] }))
return { call: () => context.get(${root.name}), close: () => context.close() }
}`,

  main: mainWith(`import * as t from 'io-ts'`, 'codec: t.type({ title: t.string, copies: t.number })'),
  mainWithZod: mainWith(`import { z } from 'zod'`, `schema: ${zodSchema}`),

  typedModule: (module) => `
import { bean, defineModule } from 'runnerbean'
${importNeeds(module, (name) => name)}
${lines(module.beans, typeDeclaration)}
${lines(module.beans, (bean) => `export ${describe(bean, { toFactory: typedFactory, destroy: '(it) => { it.value = 0 }' })}`)}
export const ${module.name} = defineModule({ name: '${module.name}', beans: [${nameList(module.beans)}] })`,

  typedMain: (modules, last) => `
import { createContext, defineModule } from 'runnerbean'
${importModules(modules)}
import { ${last.name} } from './${modules.at(-1).name}.js'
const context = await createContext(defineModule({ name: 'app', imports: [${nameList(modules)}] }))
export const kind: '${last.name}' = context.get(${last.name}).kind
await context.close()
${mustNotCompile(`await createContext(${modules.at(-1).name})`)}`,
}
