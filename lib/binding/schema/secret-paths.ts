/** The paths that a settings bean or a runner lists under `secrets`. */
import { nearest } from '../../problems/nearest.js'
import { quote } from '../../problems/text.js'
import { isIndex, parseKey, relaxed } from '../../properties/names.js'
import { type AnyCodec, fieldsOf, shapeOf } from '../shape.js'

type Steps = readonly string[]

const stepsOf = (key: string): Steps => parseKey(key).map(({ label }) => relaxed(label))

/** Whether a path and a key agree until one of them ends. `*` stands for any one name, and a path need not mention the items of a list. */
function overlap([step, ...path]: Steps, [name, ...key]: Steps): boolean {
  if (step === undefined || name === undefined) return true
  return ((step === '*' || step === name) && overlap(path, key)) || (isIndex(name) && overlap([step, ...path], key))
}

/** Tells whether a key is at, above or below one of the paths under a prefix. */
export function secretKeys(prefix: string, paths: readonly string[]): (key: string) => boolean {
  const patterns = paths.map((path) => [...stepsOf(prefix), ...stepsOf(path)])
  return (key) => {
    const steps = stepsOf(key)
    return patterns.some((pattern) => overlap(pattern, steps))
  }
}

function namesField(codec: AnyCodec, path: Steps): boolean {
  const [step, ...rest] = path
  if (step === undefined) return true
  const shape = shapeOf(codec)
  switch (shape.kind) {
    case 'scalar':
    case 'opaque':
      return shape.kind === 'opaque'
    case 'object':
      return shape.fields.some(({ name, codec }) => {
        const own = stepsOf(name)
        return overlap(path, own) && namesField(codec, path.slice(own.length))
      })
    case 'map':
      return namesField(shape.value, rest)
    case 'list': {
      const items = Array.from({ length: shape.leastItems || 1 }, (_, index) => shape.item(index) ?? []).flat()
      return items.some((item) => item !== codec && namesField(item, step === '*' || isIndex(step) ? rest : path))
    }
    default:
      return shape.members.some((member) => namesField(member, path))
  }
}

/** What is wrong with the paths, if anything. A typo in one would leave its secret in the open. */
export function errorInPaths(codec: AnyCodec, paths: readonly string[]): string | undefined {
  const stray = paths.find((path) => !namesField(codec, stepsOf(path)))
  if (stray === undefined) return undefined
  const names = fieldsOf(codec).map(({ name }) => name)
  const suggestion = nearest(stray, names)
  const remedy = suggestion
    ? `Did you mean ${quote(suggestion)}?`
    : "Write a path without the prefix, such as 'login.password' or 'tokens.*'."
  return `secrets names ${quote(stray)}, which is no field. ${remedy}`
}
