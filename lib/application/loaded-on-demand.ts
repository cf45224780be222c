export { runMain } from './main.js'
export { planApplication, startApplication } from './start.js'
