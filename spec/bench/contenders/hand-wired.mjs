import { inputName } from '../graphs.mjs'
import {
  capitalised,
  countDestroy,
  delayedFactory,
  lines,
  list,
  nameList,
  positionalFactory,
  zodSchema,
} from '../source.mjs'
import { importNeeds, mustNotCompile, typeDeclaration, typedInstance, typeName } from '../typed-source.mjs'

const factoryName = ({ name }) => `make${capitalised(name)}`
const hookName = ({ name }) => `destroy${capitalised(name)}`

const declare = (beans, toFactory) =>
  lines(beans, (bean) => {
    const hook = bean.destroys ? `\nconst ${hookName(bean)} = () => ${countDestroy}` : ''
    return `const ${factoryName(bean)} = ${toFactory(bean)}${hook}`
  })

const build = (beans) => lines(beans, (bean) => `const ${bean.name} = ${factoryName(bean)}(${list(bean.deps)})`)

const destroy = (beans, instanceOf) =>
  lines(beans.filter((bean) => bean.destroys).reverse(), (bean) => `${hookName(bean)}(${instanceOf(bean)})`)

function handOver(beans) {
  const positions = new Map(beans.map((bean, position) => [bean, position]))
  return `return {
keys: [${list([...positions.values()])}],
get: (key) => instances[key],
close() {
${destroy(beans, (bean) => `instances[${positions.get(bean)}]`)}
},
}`
}

export const handWired = {
  name: 'hand-wired',
  mode: 'plain calls in dependency order; `get` reads an array',

  singletons: ({ beans }) => `
${declare(beans, positionalFactory)}
function start() {
${build(beans)}
const instances = [${nameList(beans)}]
${handOver(beans)}
}`,

  concurrent: ({ beans }) => `
${declare(beans, delayedFactory)}
async function start() {
const instances = await Promise.all([${list(beans.map((bean) => `${factoryName(bean)}()`))}])
${handOver(beans)}
}`,

  scope: ({ singleton, beans, root }) => `
${declare([singleton, ...beans], positionalFactory)}
function start() {
${build([singleton])}
function call(${inputName}) {
${build(beans)}
${destroy(beans, (bean) => bean.name)}
return ${root.name}
}
return { call, close() {} }
}`,

  prototypes: ({ beans, root }) => `
${declare(beans, positionalFactory)}
function call() {
${build(beans)}
return ${root.name}
}
const start = () => ({ call, close() {} })`,

  mainWithZod: ({ beans }) => `
import { readFileSync } from 'node:fs'
import { parse } from 'yaml'
import { z } from 'zod'
${declare(beans, positionalFactory)}
const report = ${zodSchema}.parse(parse(readFileSync('application.yml', 'utf8')).report)
${build(beans)}
let checksum = 0
for (const instance of [${nameList(beans)}]) checksum += instance.value * report.copies
${destroy(beans, (bean) => bean.name)}
console.log(JSON.stringify({ operations: 1, checksum, ...tally }))`,

  typedModule: (module) => `
${importNeeds(module, (name) => `type ${typeName(name)}`)}
${lines(module.beans, typeDeclaration)}
${lines(module.beans, (bean) => {
  const parameters = list(bean.deps.map((dep) => `${dep}: ${typeName(dep)}`))
  const hook = bean.destroys
    ? `\nexport const ${hookName(bean)} = (it: ${typeName(bean.name)}) => { it.value = 0 }`
    : ''
  return `export const ${factoryName(bean)} = (${parameters}): ${typeName(bean.name)} => ${typedInstance(bean)}${hook}`
})}`,

  typedMain(modules, last) {
    const beans = modules.flatMap((module) => module.beans)
    const exportsOf = (bean) => (bean.destroys ? [factoryName(bean), hookName(bean)] : [factoryName(bean)])
    return `
${lines(modules, (module) => `import { ${list(module.beans.flatMap(exportsOf))} } from './${module.name}.js'`)}
${build(beans)}
export const kind: '${last.name}' = ${last.name}.kind
${destroy(beans, (bean) => bean.name)}
${mustNotCompile(`${factoryName(last)}()`)}`
  },
}
