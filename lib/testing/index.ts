export { buildBean } from './build-bean.js'
export { checkWiring } from './check-wiring.js'
export { fake } from './fake.js'
export { startTest } from './start-test.js'

export type { LogLine } from '../logging/log-line.js'
export type { BuiltBean, Fakes } from './build-bean.js'
export type { WiringOptions } from './check-wiring.js'
export type { PublishedEvent, TestContext, TestOptions } from './start-test.js'
