/** Warnings about what a URL or a variable asks of the connection, and nothing carries out. */
import { LayeredEnvironment } from '../for-add-ons.js'
import type { Environment } from '../index.js'
import type { PostgresOptions } from './contract.js'
import type { Setup } from './settings.js'
import { partsOf } from './url.js'

/** The parameters of a URL that pg reads. */
const READ_BY_PG =
  /^(?:host|port|user|password|ssl(?:mode|cert|key|rootcert|negotiation)?|uselibpqcompat|options|(?:fallback_)?application_name|client_encoding|(?:statement|lock|query|idle_in_transaction_session)_timeout|replication)$/

/** What others call a field of pg's options or a setting, in small letters with nothing between the words. */
const OTHER_NAMES: Readonly<Record<string, readonly string[]>> = {
  host: ['host', 'hostname', 'hostaddr', 'socket'],
  port: ['port'],
  user: ['user', 'username'],
  password: ['password', 'pass', 'passfile', 'passwordfile'],
  database: ['database', 'name', 'dbname'],
  ssl: [
    ...['ssl', 'tls', 'sslmode', 'sslenabled', 'usessl', 'requiressl', 'sslaccept', 'sslrejectunauthorized'],
    ...['sslca', 'cacert', 'sslrootcert', 'sslcert', 'sslkey', 'sslpassword'],
  ],
  options: ['schema', 'currentschema', 'searchpath', 'options'],
  enableChannelBinding: ['channelbinding'],
  application_name: ['applicationname', 'appname'],
  statement_timeout: ['statementtimeout'],
  'connect-timeout': ['connecttimeout', 'connectiontimeout', 'pooltimeout'],
  'pool-size': ['poolsize', 'poolmax', 'max', 'maxconnections', 'connectionlimit'],
}

/** pg reads these from `process.env` alone. */
const PROCESS_VARIABLES = ['HOST', 'PORT', 'USER', 'PASSWORD', 'DATABASE', 'SSLMODE', 'OPTIONS', 'PASSFILE', 'APPNAME']

/** psql reads these, and pg does not. */
const LIBPQ_VARIABLES = [
  'HOSTADDR',
  'SSLROOTCERT',
  'SSLCERT',
  'SSLKEY',
  'CHANNELBINDING',
  'TARGETSESSIONATTRS',
  'SERVICE',
]

const lettersOf = (name: string): string => name.toLowerCase().replace(/[^a-z]/g, '')

const fieldFor = (name: string): string | undefined =>
  Object.keys(OTHER_NAMES).find((field) => OTHER_NAMES[field]!.includes(lettersOf(name)))

/** `undefined` if the options already see to it. */
function remedyFor(name: string, { name: bean, prefix }: Setup, options: PostgresOptions): string | undefined {
  const field = fieldFor(name)
  if (field !== undefined && field in options) return undefined
  if (field === 'connect-timeout' || field === 'pool-size') return `Set ${prefix}.${field}.`
  const call = `postgres({ name: '${bean}', options })`
  if (field === undefined) return `Remove it. What pg can be told goes in ${call}.`
  return `Give ${field === 'options' ? "options: '-c search_path=…'" : field} in ${call}.`
}

function inUrl(url: string, setup: Setup, options: PostgresOptions): string[] {
  const parameters = partsOf(url)?.parameters ?? new URLSearchParams()
  return [...parameters].flatMap(([name, value]) => {
    const isDefault = fieldFor(name) === 'options' && value === 'public'
    const remedy = READ_BY_PG.test(name) || isDefault ? undefined : remedyFor(name, setup, options)
    // After `password=`, what looks like a name may be the rest of a password with an `&` in it.
    const isShown = /^[\w.-]+$/.test(name) && (!parameters.has('password') || fieldFor(name) !== undefined)
    const subject = isShown ? `the parameter ${name}` : 'a parameter'
    return remedy === undefined ? [] : `${setup.prefix}.url has ${subject}, which pg ignores. ${remedy}`
  })
}

/** Whether the URL already says the same, as when both were made from one `.env` file. */
function agreesWith(url: string, name: string, text: string): boolean {
  const field = fieldFor(name)
  if (field === 'ssl' && /^(?:true|false|1|0)$/i.test(text)) {
    return /^[t1]/i.test(text) === /[?&]ssl(?:mode)?=(?!disable|0)/.test(url)
  }
  // Kubernetes sets DB_PORT to such an address if there is a Service named db.
  if (text === '' || text.startsWith('tcp://')) return true
  const parts = partsOf(url)
  if (parts === undefined || field === undefined) return false
  const isInParameter = [...parts.parameters].some(([other, value]) => fieldFor(other) === field && value === text)
  return isInParameter || parts.fields[field] === text || parts.fields[field] === encodeURIComponent(text)
}

function inEnvironment(url: string, setup: Setup, options: PostgresOptions, environment: Environment): string[] {
  if (!(environment instanceof LayeredEnvironment)) return []
  const { lookup } = environment
  function check(key: string, name: string, fault: string): string[] {
    const [entry] = lookup.entriesFor(key)
    if (entry === undefined || lookup.usage.read.has(entry) || agreesWith(url, name, entry.text)) return []
    if (PROCESS_VARIABLES.includes(name) && process.env[key] === entry.text) return []
    const remedy = remedyFor(name, setup, options)
    return remedy === undefined ? [] : [`${key} (${entry.origin}) has no effect, as ${fault}. ${remedy}`]
  }
  // A variable such as DB_SSL_MODE is found by the key without its hyphen.
  const names = Object.values(OTHER_NAMES).flat()
  return [
    ...names.flatMap((name) => check(`${setup.prefix}.${name}`, name, 'there is no such setting')),
    ...PROCESS_VARIABLES.flatMap((name) => check(`PG${name}`, name, 'pg reads it from process.env alone')),
    ...LIBPQ_VARIABLES.flatMap((name) => check(`PG${name}`, name, 'pg does not read it')),
  ]
}

/** Call it once all settings are bound, so that a key which another bean reads is known. */
export function ignoredSettings(setup: Setup, options: PostgresOptions, environment: Environment): string[] {
  const url = setup.settings.url?.reveal() ?? ''
  return [...inUrl(url, setup, options), ...inEnvironment(url, setup, options, environment)]
}
