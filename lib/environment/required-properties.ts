import { problemsOf } from '../problems/errors.js'
import type { Problem } from '../problems/problem.js'
import { withRemedy } from '../properties/remedy.js'
import type { LayeredEnvironment } from './environment.js'

/** A problem for each of the keys that has no value, or one that cannot be resolved. */
export function missingProperties(environment: LayeredEnvironment, keys: readonly string[]): Problem[] {
  return keys.flatMap((key): readonly Problem[] => {
    try {
      return environment.get(key) === undefined
        ? [{ _tag: 'BadSetting', ...withRemedy(environment.lookup, { key, expected: 'given a value' }) }]
        : []
    } catch (caught) {
      return problemsOf(caught)
    }
  })
}
