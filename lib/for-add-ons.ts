/**
 * All that the add-ons may use of the core, beside its public entry. It is private: nothing here is exported to users.
 * The linter refuses any other import but the types of `descriptors/wiring.ts`. Those appear in public signatures, and by
 * way of this file they would make a user's compiler read the whole core.
 */
export { after, LONGEST_TIMER, sleep, type Timer, whenAborted } from './async/timers.js'
export { Turns, type WaitLimit } from './async/turns.js'
export { textCodec } from './binding/codecs.js'
export { parseDuration } from './binding/conversions.js'
export { abortSignalOf, type AddOnHost, hostOf, inFlight } from './context/add-on-host.js'
export { lostResultFields, lostResultWarning } from './context/runtime/ignored-results.js'
export { propertiesBehind } from './context/runtime/steps.js'
export type { OpenScope } from './context/scopes/open-scope.js'
export { addOnBean, addOnChecker } from './descriptors/add-on-bean.js'
export {
  aBoolean,
  aFunction,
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
} from './descriptors/fields.js'
export { ENCLOSE, type Enclosing } from './descriptors/observer.js'
export { LayeredEnvironment } from './environment/environment.js'
export { addOnLogger } from './logging/masked-logger.js'
export {
  captureContext,
  detached,
  newAsyncStorage,
  outsideTransactions,
  share,
  type Transactions,
  transactionStorage,
} from './node/async-context.js'
export { flushTelemetry, isTraced, outsideSpans } from './node/open-telemetry.js'
export { installedIn, versionOf } from './node/packages.js'
export { fs, hasNodeModules, path, now } from './node/platform.js'
export { withAdvice } from './problems/errors.js'
export { count, fieldOf, formatMilliseconds, isAbort, isError, messageOf, quote, traceOf } from './problems/text.js'
export { maskOf } from './properties/masking.js'
