/**
 * A failure can be any value: an error, a tagged `Left`, or a list of io-ts errors. This file makes the copy of one that
 * reports, logs and spans print. The copy is bounded, has no loops, and holds no credential. A part in which
 * nothing has to change is not copied.
 */

/** Reads a field of anything that may have been thrown. `instanceof` would miss errors from another realm. */
export function fieldOf(value: unknown, field: string): unknown {
  if (typeof value !== 'object' || value === null) return undefined
  try {
    return Reflect.get(value, field)
  } catch {
    // A test's fake throws for a member that it lacks, and this only asks whether there is one.
    return undefined
  }
}

export const isError = (value: unknown): value is Error =>
  typeof fieldOf(value, 'stack') === 'string' && typeof fieldOf(value, 'message') === 'string'

export const MASK = '******'

/** The sizes are in characters, and each field or item counts as `entry` of them. */
const LIMITS = { size: 32_000, entry: 32, entries: 100, depth: 20, text: 200, message: 1000 }

const CREDENTIAL =
  'auth|(?:proxy-)?authorization|(?:set-)?cookie|[\\w-]*api-?key|[\\w-]+-(?:token|secret|(?:access|auth|subscription)-key)'
const CREDENTIAL_HEADER = new RegExp(`^(?:${CREDENTIAL})$`, 'i')
/** Node keeps the head of a request as one text. */
const CREDENTIAL_LINE = new RegExp(`(\\r\\n(?:${CREDENTIAL}): ?)[^\\r]+`, 'gi')
/** A `Left` may hold a request's body or a client's options, whose secrets are no settings. */
const CREDENTIAL_NAME =
  'pass(?:word|wd|phrase)|secret|(?:access|refresh|auth|api|session)_?token|(?:api|access|private|secret)[-_]?key'
const CREDENTIAL_FIELD = new RegExp(`(?:${CREDENTIAL_NAME})$`, 'i')
const CREDENTIAL_IN_QUERY = new RegExp(`([?&](?:token|[\\w-]{0,40}(?:${CREDENTIAL_NAME}))=)[^\\s&#"']+`, 'gi')
const PASSWORD_IN_URL = /(:\/\/[^\s/:@]*:)[^\s/?"'@]+@/g

const isHeader = (name: unknown): name is string =>
  typeof name === 'string' && name.length < 64 && CREDENTIAL_HEADER.test(name)
const isCredential = (name: string): boolean => isHeader(name) || CREDENTIAL_FIELD.test(name)

/** Cuts between words, as the first few characters of a secret would not be recognised and masked. */
function cut(text: string, most: number): string {
  if (text.length <= most) return text
  const kept = text.slice(0, most - 50) + text.slice(most - 50, most).replace(/[^\s"',=&]*$/, '')
  return `${kept}[${text.length - kept.length} more characters]`
}

/** One of the errors of an io-ts `decode`. */
interface DecodeError {
  readonly value: unknown
  readonly message?: string
  readonly context: readonly {
    readonly key: string
    readonly type: { readonly name: string }
    readonly actual: unknown
  }[]
}

export function isDecodeError(value: unknown): value is DecodeError {
  const context = fieldOf(value, 'context')
  if (!Array.isArray(context) || !('value' in Object(value)) || isError(value)) return false
  return context.every((step) => typeof fieldOf(fieldOf(step, 'type'), 'validate') === 'function')
}

function describeDecodeError({ context, value, message }: DecodeError): string {
  // A step into a member of a union or an intersection stays on the same value, and is no part of the path.
  const steps = context.filter(({ actual }, at) => at === 0 || !Object.is(actual, context[at - 1]!.actual))
  const keys = steps.slice(1).map(({ key }, at) => (Array.isArray(steps[at]!.actual) ? `[${key}]` : `.${key}`))
  return describeFault(keys.join(''), steps.at(-1)?.type.name ?? 'valid', value, message)
}

/** The errors of `io-ts/Decoder` are a tree of tagged values. It gives `undefined` for anything else. */
function describeDecoderTree(tree: object): string | undefined {
  if (fieldOf(tree, '_tag') !== 'Of' && fieldOf(tree, '_tag') !== 'Concat') return undefined
  const faults = new Set<string>()
  const seen = new Set<unknown>()
  const waiting: [node: unknown, keys: string][] = [[tree, '']]
  while (waiting.length > 0) {
    const [node, keys] = waiting.pop()!
    if (seen.has(node)) return undefined
    seen.add(node)
    const { _tag, left, right, value, errors, key, index, error, actual } = Object(node)
    if (_tag === 'Concat') waiting.push([right, keys], [left, keys])
    else if (_tag === 'Of') waiting.push([value, keys])
    else if (_tag === 'Key') waiting.push([errors, `${keys}.${key}`])
    else if (_tag === 'Index') waiting.push([errors, `${keys}[${index}]`])
    else if (_tag === 'Member' || _tag === 'Lazy') waiting.push([errors, keys])
    else if (typeof error !== 'string' || (_tag !== 'Leaf' && _tag !== 'Wrap')) return undefined
    else faults.add(describeFault(keys, error, actual, _tag === 'Wrap' ? error : undefined))
  }
  return [...faults].join('; ')
}

/** Such as "items[0].qty must be number, but is 'two'". The input may hold anything, so objects are only named. */
function describeFault(keys: string, expected: string, input: unknown, message: string | undefined): string {
  const path = keys.replace(/^\./, '') || 'the value'
  if (message !== undefined) return `${path}: ${message}`
  const isSecret = /pass(?:word|wd|phrase)|secret|token|api.?key|authorization|cookie/i.test(path)
  const found = isSecret && input !== undefined ? MASK : describeInput(input)
  return `${path} must be ${cut(expected, LIMITS.text)}, but is ${found}`
}

function describeInput(value: unknown): string {
  if (value === undefined) return 'missing'
  if (typeof value === 'string') return `'${cut(value, LIMITS.text)}'`
  return Array.isArray(value) ? 'a list' : Object(value) === value ? 'an object' : String(value)
}

type Entry = readonly [name: string, part: unknown]

/** Getters, proxies and `toJSON` are the user's code. */
function orUnprintable(read: () => unknown): unknown {
  try {
    return read()
  } catch (error) {
    return `[cannot be printed${isError(error) ? `: ${error.message}` : ''}]`
  }
}

const entriesOf = (value: object, names: readonly string[]): Entry[] =>
  names.map((name) => [name, orUnprintable(() => Reflect.get(value, name))])

const isLarge = (part: unknown): boolean =>
  typeof part === 'string' ? part.length > LIMITS.text : typeof part === 'object' && part !== null

/** One walk over a failure. */
class Copier {
  private readonly ancestors: unknown[] = []
  private spent = 0

  /** @param keepsErrors - Whether an error stays one of its class, or becomes data that JSON can write. */
  constructor(
    private readonly mask: (text: string) => string,
    private readonly keepsErrors: boolean,
  ) {}

  /** @param end - How far `spent` may rise for this value. */
  copy(value: unknown, end: number): unknown {
    if (typeof value === 'string') {
      const text = this.masked(value, Math.max(LIMITS.text, end - this.spent))
      this.spent += text.length
      return text
    }
    if (typeof value === 'bigint' && !this.keepsErrors) return String(value)
    if (typeof value !== 'object' || value === null) return value
    if (this.ancestors.includes(value)) return '[circular]'
    if (this.ancestors.length >= LIMITS.depth) return '[too deep]'
    this.ancestors.push(value)
    const copy = orUnprintable(() => this.copyObject(value, end))
    this.ancestors.pop()
    return copy
  }

  private masked(text: string, most: number): string {
    return cut(this.mask(text), most)
      .replace(CREDENTIAL_LINE, `$1${MASK}`)
      .replace(CREDENTIAL_IN_QUERY, `$1${MASK}`)
      .replace(PASSWORD_IN_URL, `$1${MASK}@`)
  }

  private copyObject(value: object, end: number): unknown {
    if (isError(value)) return this.copyError(value, end)
    if (isDecodeError(value)) return this.copy(describeDecodeError(value), Infinity)
    const faults = describeDecoderTree(value)
    if (faults !== undefined) return this.copy(faults, end)
    if (Array.isArray(value)) return this.copyList(value, end)
    if (ArrayBuffer.isView(value) && value.byteLength > LIMITS.entries) return `[${value.byteLength} bytes]`
    const isCollection = /^(?:Map|Set|Headers)$/.test(String(Reflect.get(value, Symbol.toStringTag)))
    const data = isCollection ? [...(value as Iterable<unknown>)] : jsonOf(value)
    if (data === value) return this.copyRecord(value, end)
    const copy = this.copy(data, end)
    return copy === data && (this.keepsErrors || !isCollection) ? value : copy
  }

  private copyRecord(record: object, end: number): object {
    const entries = entriesOf(record, Object.keys(record))
    const copies = this.copyEntries(entries, end)
    return isSame(entries, copies) ? record : Object.fromEntries(copies)
  }

  private copyList(list: readonly unknown[], end: number): readonly unknown[] {
    // Headers also come as pairs, or as names and values by turns.
    const entries = Array.from(list.slice(0, LIMITS.entries), (item, at): Entry => {
      const before = list[at - 1]
      return [at % 2 === 1 && isHeader(before) ? before : '', item]
    })
    const copies = this.copyEntries(entries, end, list.length)
    if (isSame(entries, copies)) return list
    const items = copies.map(([, item]) => item)
    // Each member of a union reports the same fault.
    return isDecodeError(list[0]) ? [...new Set(items)] : items
  }

  /** Its message and stack are shown however little room is left. Its cause comes last, to have all that is. */
  private copyError(error: Error, end: number): object {
    const message = this.masked(error.message, Math.max(LIMITS.message, end - this.spent))
    this.spent += message.length
    const stack = this.masked(
      error.stack!.replace(error.message, () => message),
      2 * LIMITS.size,
    )
    const source = this.keepsErrors ? error : Object(jsonOf(error))
    const own = this.keepsErrors ? Object.getOwnPropertyNames(error) : Object.keys(source)
    const held = ['errors', 'cause'].filter((name) => fieldOf(error, name) !== undefined)
    const fields = own.filter((name) => !['message', 'stack', 'errors', 'cause'].includes(name))
    const entries = [...entriesOf(source, fields), ...entriesOf(error, held)]
    const copies = this.copyEntries(entries, end)
    if (!this.keepsErrors) return { type: error.name, message, stack, ...Object.fromEntries(copies) }
    if (message === error.message && stack === error.stack && isSame(entries, copies)) return error
    const copy: Error = Object.setPrototypeOf(new Error(), Object.getPrototypeOf(error))
    for (const [name, value] of [['name', error.name], ['message', message], ['stack', stack], ...copies] as const) {
      const enumerable = name === '…' || Object.prototype.propertyIsEnumerable.call(error, name)
      Object.defineProperty(copy, name, { value, enumerable, writable: true, configurable: true })
    }
    // The class's own ways to print may read private fields, which the copy lacks.
    return Object.defineProperties(copy, { toJSON: {}, [Symbol.for('nodejs.util.inspect.custom')]: {} })
  }

  /** The large parts share the room, so that one huge field does not crowd out the error beside it. */
  private copyEntries(entries: readonly Entry[], end: number, total = entries.length): Entry[] {
    const room = Math.min(LIMITS.entries, (end - this.spent) / LIMITS.entry)
    const fitting = total <= room ? entries : entries.slice(0, Math.max(0, Math.ceil(room / 2)))
    const errors = entries.slice(fitting.length).filter(([name, part]) => name !== '' && isError(part))
    const shown = [...fitting, ...errors.slice(0, 3)]
    this.spent += shown.length * LIMITS.entry
    let large = shown.filter(([, part]) => isLarge(part)).length
    const copies = shown.map(([name, part]): Entry => {
      const share = (end - this.spent) / (isLarge(part) ? large-- : 1)
      return [name, part !== undefined && isCredential(name) ? MASK : this.copy(part, this.spent + share)]
    })
    return shown.length === total ? copies : [...copies, ['…', `[${total - shown.length} more]`]]
  }
}

const isSame = (entries: readonly Entry[], copies: readonly Entry[]): boolean =>
  entries.length === copies.length && entries.every(([, part], at) => Object.is(part, copies[at]![1]))

/** An object with `toJSON` has chosen what it shows. */
function jsonOf(value: object): unknown {
  const toJSON = fieldOf(value, 'toJSON')
  return typeof toJSON === 'function' ? toJSON.call(value) : value
}

const asItIs = (text: string): string => text

/** The copy in which each error is one of its class still, for `util.inspect` and for a logger's serializers. */
export const printable = (failure: unknown, mask = asItIs): unknown => new Copier(mask, true).copy(failure, LIMITS.size)

/** The copy in which each error is plain data, with its `type`, `message`, `stack`, fields and `cause`. */
export const printableData = (failure: unknown, mask = asItIs, size = LIMITS.size): unknown =>
  new Copier(mask, false).copy(failure, size)
