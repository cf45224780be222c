import { MASK } from '../problems/printable.js'

export { MASK }

/** Text that is masked in logs, JSON and `util.inspect`. */
export interface Secret {
  /** The text itself. */
  reveal(): string
}

/** Only compared before and after one synchronous call, so no application affects another through it. */
let secretsMade = 0

/** Runs an action, and tells whether it made a `Secret`. That is the only sign that a custom codec is built on `secret`. */
export function watchForSecrets<Result>(action: () => Result): [result: Result, madeSecret: boolean] {
  const before = secretsMade
  return [action(), secretsMade !== before]
}

export class HiddenText implements Secret {
  readonly #text: string

  constructor(text: string) {
    this.#text = text
    secretsMade++
  }

  reveal(): string {
    return this.#text
  }

  toString(): string {
    return MASK
  }

  toJSON(): string {
    return MASK
  }

  [Symbol.for('nodejs.util.inspect.custom')](): string {
    return `Secret(${MASK})`
  }
}

/** The value in a secret's file. An editor ends a single line with a newline, which is no part of the value. */
export const withoutFinalNewline = (content: string): string => content.replace(/^([^\n]*?)\r?\n$/, '$1')

const SECRET_WORDS =
  /passw(?:or)?d|pass[-_]?phrase|(?:store|key)pass(?![a-z])|secret|token|bearer|credential|authorization|(?:api|access|private|signing|encryption|master|account|licen[cs]e)[-_.]?key/i
const SECRET_ENDINGS =
  /(?:^|[-_.[])(?:pass|pwd?|pin|key|auth|sig|signature|cookie|jwt)s?\]?(?:\[\d+\])?$|[a-z](?:Pass|Pwd|Pin|Key)$/

/** Whether a key is named like a password or a token. */
export const looksSecret = (key: string): boolean =>
  SECRET_WORDS.test(key) || SECRET_ENDINGS.test(key) || SECRET_ENDINGS.test(key.toLowerCase())

/** As in `${DB_PASSWORD:hunter2}`, where the secret is in no entry of its own. */
export const hasSecretDefault = (text: string): boolean =>
  [...text.matchAll(/\$\{([^:${}]+):[^}]/g)].some(([, key = '']) => looksSecret(key))

/** `address` follows a `://`. A password may hold any character, so all up to the last `@` is hidden. */
function maskUser(address: string): string {
  const at = address.lastIndexOf('@')
  const startsWithHost = /^[^:@]*[/\s]/.test(address)
  return at === -1 || startsWithHost ? address : MASK + address.slice(at)
}

/** The connection strings of Oracle and of Go's MySQL driver, which are no URLs. */
const OTHER_LOGINS = /^(jdbc:oracle:\w+:).+(?=@)|^.+(?=@(?:tcp|unix)\()/

/** A name before `=`, or before the colon of a header or of JSON. */
const NAME = /(?<![\w.-])([\w.-]+)(?:( ?= ?)|["'] ?: ?|: )/g
const ASSIGNED_VALUE = /"(?:\\.|[^"\\])*"?|'[^']*'?|[^&;\s]*/y
const FIELD_VALUE = /"(?:\\.|[^"\\])*"?|[^\n]*/y

function maskPairs(text: string): string {
  let masked = ''
  let copied = 0
  for (const { 0: lead, 1: name = '', 2: equals, index } of text.matchAll(NAME)) {
    if (index < copied || !looksSecret(name)) continue
    const value = equals === undefined ? FIELD_VALUE : ASSIGNED_VALUE
    const start = (value.lastIndex = index + lead.length)
    const length = value.exec(text)?.[0].length ?? 0
    if (length === 0) continue
    masked += text.slice(copied, start) + MASK
    copied = start + length
  }
  return masked + text.slice(copied)
}

/** What is a credential under any name: a bearer token, a JSON web token, and the body of a PEM key. */
const SHAPES =
  /(\bBearer )[\w.~+/=-]{8,}|\beyJ[\w-]{8,}\.[\w-]+\.[\w-]*|(-----BEGIN [A-Z\d ]*PRIVATE KEY[A-Z ]*-----)[^]*/gi

/** Masks the `user:password@` of URLs, secret-looking fields of query strings, connection strings and JSON, and keys. */
export function maskCredentials(text: string): string {
  const [head = '', ...addresses] = text.replace(SHAPES, `$1$2${MASK}`).split('://')
  return maskPairs([head.replace(OTHER_LOGINS, `$1${MASK}`), ...addresses.map(maskUser)].join('://'))
}

/** Whether a placeholder is only a piece of a credential, as in `pg://ann:x${y}z@db`, and so likely part of its text. */
export function isInCredentials(placeholder: string, text: string): boolean {
  const at = text.indexOf(placeholder)
  const neighbours = (text[at - 1] ?? '') + (text[at + placeholder.length] ?? '')
  return /[^\s:/=@&;"']/.test(neighbours) && !maskCredentials(text).includes(placeholder)
}
