/** Pieces of generated source that all contenders share, so that their factories do the same work. */
import { delayMilliseconds, namesOf } from './graphs.mjs'

const depFields = ['first', 'second', 'third']

export const prelude = `const tally = { built: 0, destroyed: 0 }`

export const countDestroy = `{ tally.destroyed++ }`

export const zodSchema = `z.object({ title: z.string(), copies: z.number() })`

export const lines = (items, toLine) => items.map(toLine).join('\n')

export const list = (names) => names.join(', ')

export const quotedList = (names) => list(names.map((name) => `'${name}'`))

export const nameList = (beans) => list(namesOf(beans))

export const capitalised = (name) => name[0].toUpperCase() + name.slice(1)

/** An instance keeps its dependencies, so that the compiler cannot drop their allocation. */
export const fieldsOf = ({ weight, deps }) => [
  ['serial', 'tally.built++'],
  ['value', [weight, ...deps.map((dep) => `${dep}.value`)].join(' + ')],
  ...deps.map((dep, position) => [depFields[position], dep]),
]

/** `destroyMethod` is for containers that find the destroy hook on the instance. */
export function instance(bean, destroyMethod) {
  const members = fieldsOf(bean).map(([field, value]) => `${field}: ${value}`)
  if (bean.destroys && destroyMethod) members.push(`${destroyMethod}() ${countDestroy}`)
  return `({ ${list(members)} })`
}

export const positionalFactory = (bean, destroyMethod) => `(${list(bean.deps)}) => ${instance(bean, destroyMethod)}`

export const destructuringFactory = (bean) =>
  `(${bean.deps.length ? `{ ${list(bean.deps)} }` : ''}) => ${instance(bean)}`

/** For containers whose factories fetch their own dependencies. `toFetch` turns a name into a call on `from`. */
export function resolvingFactory(bean, toFetch) {
  const fetched = { ...bean, deps: bean.deps.map((_, position) => depFields[position]) }
  const fetches = bean.deps.map((dep, position) => `const ${depFields[position]} = from.${toFetch(dep)}; `)
  return `(from) => { ${fetches.join('')}return ${instance(fetched)} }`
}

export const delayedFactory = (bean, destroyMethod) =>
  `async () => { await new Promise((done) => setTimeout(done, ${delayMilliseconds})); return ${instance(bean, destroyMethod)} }`
