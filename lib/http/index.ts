export { healthCheck } from './health-check.js'
export { httpRequest, httpResponse, requestScope } from './request-scope.js'
export { httpServer, probeServer } from './server.js'
export { webServerDraining, webServerInitialized } from './managed-server.js'

export type { HttpServer } from './managed-server.js'
export type { RequestHandler } from './node-server.js'
export type { HealthCheck } from './probes.js'
