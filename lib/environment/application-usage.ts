import { SETTINGS_POLICY } from '../binding/review.js'
import { inAnAmpleHeap, type PassedLimit } from '../properties/limits.js'
import { secretsInKeys } from '../properties/mistyped-secrets.js'
import { withRemedy } from '../properties/remedy.js'
import { Usage } from '../properties/usage.js'

/** Begins the record of what is asked of an application's properties. */
export const applicationUsage = (
  parent?: Usage,
  passedLimit: PassedLimit = parent?.policy.passedLimit ?? inAnAmpleHeap,
): Usage => new Usage(parent, { ...SETTINGS_POLICY, passedLimit, secretsInKeys, withRemedy })
