export { runNow, scheduled } from './scheduled.js'
export { scheduledRunEnded } from './scheduled-run.js'
export { worker } from './worker.js'
