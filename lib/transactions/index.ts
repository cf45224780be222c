export { transactional } from './transactional.js'

export type { RunOptions, Transactional } from './contract.js'
