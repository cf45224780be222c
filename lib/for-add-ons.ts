/**
 * All that the add-ons may use of the core, beside its public entry. It is private: nothing here is exported to users.
 * The linter refuses any other import but the types of `descriptors/wiring.ts`. Those appear in public signatures, and by
 * way of this file they would make a user's compiler read the whole core.
 */
export { same, textCodec } from './binding/codecs.js'
export { parseDuration } from './binding/conversions.js'
export { DEFAULT_LIMITS } from './context/runtime/limits.js'
export { propertiesBehind } from './context/runtime/steps.js'
export { after, LONGEST_TIMER, type Timer, whenAborted } from './context/runtime/timers.js'
export { inFlight, openForRequest } from './context/scopes/in-flight.js'
export type { OpenScope } from './context/scopes/open-scope.js'
export { abortSignalOf } from './context/scopes/scope-signal.js'
export { describeBean, PLACEMENT_FIELDS } from './descriptors/bean.js'
export {
  aBoolean,
  aFunction,
  aNumber,
  anything,
  aString,
  aTimeout,
  describeFound,
  fieldChecker,
  isName,
  isObject,
  isThenable,
  refuse,
  required,
  rule,
  seal,
} from './descriptors/fields.js'
export { someDependencies } from './descriptors/keys.js'
export { LayeredEnvironment } from './environment/environment.js'
export { addOnLogger } from './logging/add-on-logger.js'
export { detached, outsideTransactions, platform, transactionStorage } from './node/async-context.js'
export { now } from './node/clock.js'
export { flushTelemetry, isTraced, outsideSpans } from './node/open-telemetry.js'
export { installedIn } from './node/packages.js'
export { fs, hasNodeModules } from './node/platform.js'
export { partOf, withRole } from './problems/add-on-names.js'
export { withAdvice } from './problems/advice.js'
export { count, fieldOf, formatMilliseconds, isAbort, isError, messageOf, quote } from './problems/text.js'
export { maskOf } from './properties/masking.js'
