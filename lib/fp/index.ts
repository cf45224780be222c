export { close, createContext, start, withContext } from './context.js'
export { bean, command, listener, runner } from './descriptors.js'
export { fromReaderTaskEither, fromTaskEither } from './programs.js'
export { transact } from './transact.js'
