import * as t from 'io-ts'
import { type Bean, duration, port, settings } from '../index.js'

export interface ServerSettings {
  /** Absent if it is set to nothing, as by `PORT=`. */
  readonly port?: number
  readonly host?: string
  readonly shutdownDelay: number
  /** These two have no default here, so that a server which the user has made keeps its own. */
  readonly keepAliveTimeout?: number
  readonly requestTimeout?: number
  readonly livenessPath: string
  readonly readinessPath: string
  readonly waitForRunners?: boolean
}

export const DEFAULT_PREFIX = 'server'
export const DEFAULT_PORT = 8080
export const STOP_TIMEOUT = 'app.lifecycle.stop-timeout'

/** A bean's name, written as the key of a property. */
export const prefixFor = (name: string): string =>
  name
    .replace(/(\p{Ll}|\d)(\p{Lu})/gu, '$1-$2')
    .replace(/[^\p{L}\d.]+/gu, '-')
    .toLowerCase()

const probePath = t.refinement(t.string, (text) => text === '' || text.startsWith('/'), 'path that starts with /')

const timeout = t.refinement(duration, (time) => time >= 0, 'duration of 0 or more, such as 30s')

const common = t.intersection([
  t.partial({ host: t.string, keepAliveTimeout: timeout, requestTimeout: timeout, waitForRunners: t.boolean }),
  t.type({ shutdownDelay: duration, livenessPath: probePath, readinessPath: probePath }),
])
const DEFAULTS = { shutdownDelay: 0, livenessPath: '/livez', readinessPath: '/readyz' }

/** Only the main server has a default port, or a second one would collide with it. */
export function serverSettings(name: string, prefix: string): Bean<ServerSettings> {
  const isMain = prefix === DEFAULT_PREFIX
  return settings({
    name: `${name}.settings`,
    prefix,
    codec: t.intersection([isMain ? t.partial({ port }) : t.type({ port }), common]),
    defaults: isMain ? { ...DEFAULTS, port: `\${PORT:${DEFAULT_PORT}}` } : DEFAULTS,
  })
}
