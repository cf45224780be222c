/** All that reads files and touches the process lies behind these. `createContext` needs none of it. */
export { runMain } from './main.js'
export { planApplication, startApplication } from './start.js'
