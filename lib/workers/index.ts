export { scheduled } from './scheduled.js'
export { worker } from './worker.js'
