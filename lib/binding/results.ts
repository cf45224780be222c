/** The input and the result of binding one codec, and the functions that make a success or a failure. */
import * as E from 'fp-ts/lib/Either.js'
import type { BadValue } from '../problems/problem.js'
import type { Lookup } from '../properties/lookup.js'
import { Unresolvable } from '../properties/placeholders.js'
import { withRemedy } from '../properties/remedy.js'
import { type AnyCodec, ownMessageOf, expectationOf, isSchemaPart, settableKey, tryDecode } from './shape.js'
import { type CodecMessage, safeMessage, scrambled } from './messages.js'
import { noteOnServiceLink } from './variables.js'
import type { Entry, Place, Source } from '../properties/source.js'

/** A codec, and the properties that it is to be bound from. */
export interface Target {
  readonly codec: AnyCodec
  readonly key: string
  /** What each source holds under the key, strongest first. */
  readonly place: Place
  /** In an intersection, the entries that belong to named fields. A record among its members skips them. */
  readonly taken?: ReadonlySet<Entry>
  /** True for settings with no prefix, where messages spell a key exactly as its field. */
  readonly isFlat?: boolean
}

/** An entry, and its text with the placeholders replaced. */
export interface Written {
  readonly entry: Entry
  readonly text: string
}

/** Where an input came from, so that a later error about a part of it can name the key and its origin. */
export interface Provenance {
  readonly target: Target
  /** For a group or a list, the result of each field or item. */
  readonly parts?: readonly Part[]
  /** For a single value, the entry that set it. */
  readonly written?: Written
  /** For a union, the result of each member that could take these keys. */
  readonly memberResults?: readonly Result[]
  /** For a union, whether a field such as `kind` names its member. */
  readonly isTagged?: boolean
  /** Nothing was set. The input, if any, is `undefined`, null or a group of such values. */
  readonly isUnset?: boolean
}

/** A codec's input, gathered from properties, and what it decodes to. */
export interface Bound extends Provenance {
  readonly input: unknown
  readonly output: unknown
  /** The output was put together from its parts' outputs, as io-ts drops a key that is `__proto__` or a number. */
  readonly isAssembled: boolean
}

export interface BindError {
  readonly key: string
  readonly isMissing: boolean
  /** Called once all binding is done, as only then is it known which texts are secret. */
  readonly describe: () => BadValue
}

export interface Failed extends Partial<Provenance> {
  readonly errors: readonly BindError[]
  /** For a group, the inputs of its valid parts. */
  readonly input?: unknown
}

export type Result = Bound | Failed

/** `undefined` means that nothing is set. */
export type ResultIfSet = Result | undefined

/** What the function for one shape uses to bind its parts. */
export interface Binder {
  readonly lookup: Lookup
  /** The settings bean's own defaults. */
  readonly defaults?: Source
  /** The targets that are being bound, outermost first. */
  readonly ancestors: readonly Target[]
  /** Whether the target is a secret or has one below it. */
  holdsSecret(target: Target): boolean
  bind(target: Target): ResultIfSet
  /** The result for a required value for which `bind` has found nothing. */
  bindUnset(target: Target): Result
}

export const isFailed = (result: ResultIfSet): result is Failed => result !== undefined && 'errors' in result
export const isBound = (result: ResultIfSet): result is Bound => result !== undefined && !('errors' in result)

export const bindRequired = (binder: Binder, target: Target): Result => binder.bind(target) ?? binder.bindUnset(target)

export const errorsOf = (results: readonly ResultIfSet[]): BindError[] =>
  results.flatMap((result) => (isFailed(result) ? result.errors : []))

export const failure = (key: string, details: () => Omit<BadValue, 'key'>, isMissing = false): Failed => ({
  errors: [{ key, isMissing, describe: () => ({ key, ...details() }) }],
})

export const missing = (lookup: Lookup, { key, codec }: Target): Failed =>
  failure(key, () => withRemedy(lookup, { key, expected: expectationOf(codec) }, settableKey(key, codec)), true)

export const codecMessageFor = (codec: AnyCodec, input: unknown): CodecMessage => ({
  message: ownMessageOf(codec, input),
  forOtherInput: () => ownMessageOf(codec, scrambled(input)),
})

/** The failure for a text that the codec refuses. */
export const invalidText = (
  lookup: Lookup,
  target: Target,
  written: Written,
  codecMessage: CodecMessage = {},
): Failed => ({
  target,
  written,
  ...failure(target.key, () => {
    const { entry, text } = written
    const found = text === '' ? text : lookup.printable(entry, text)
    const note = safeMessage(lookup, [entry], codecMessage)
    const expected = expectationOf(target.codec) + (note ? ` (${note})` : '')
    const hint = noteOnServiceLink(lookup, entry, text)
    return { expected, found, origin: lookup.originOf(entry) + (hint ? `: ${hint}` : '') }
  }),
})

export const entriesAt = (place: Place): Entry[] => place.flatMap((branch) => branch.entries())

/** The failure for a group that the codec refuses as a whole. `found` follows "but is". */
export const invalidGroup = (lookup: Lookup, target: Target, input: unknown, found?: string): Failed =>
  invalidBecause(target, (expected) => {
    const note = safeMessage(lookup, entriesAt(target.place), codecMessageFor(target.codec, input))
    return `must be ${expected}${note ? ` (${note})` : ''}${found ? `, but is ${found}` : ''}`
  })

/** A failure that gives a reason, and quotes no text. */
export const invalidBecause = ({ key, codec, place }: Target, reason: (expected: string) => string): Failed =>
  failure(key, () => {
    const expected = expectationOf(codec)
    return { expected, reason: reason(expected), origin: key === '' ? undefined : place[0]?.entries()[0]?.origin }
  })

/** An entry's text with its placeholders replaced, or why they cannot be. */
export function textOf(lookup: Lookup, { key, codec }: Target, entry: Entry): string | Failed {
  try {
    return lookup.resolve(entry)
  } catch (caught) {
    if (!(caught instanceof Unresolvable)) throw caught
    const { origin } = entry
    return failure(key, () => ({ expected: expectationOf(codec), reason: lookup.explain(entry, caught), origin }))
  }
}

/** Decodes an input whose parts are valid, so only a rule over the whole can fail. A schema is called later. */
export function decode({ lookup }: Binder, provenance: Provenance, input: unknown, assembled?: unknown): Result {
  const { target, parts, written, memberResults, isTagged } = provenance
  const decoded = isSchemaPart(target.codec) ? E.right(input) : tryDecode(target.codec, input)
  if (E.isLeft(decoded)) return invalidGroup(lookup, target, input)
  const output = assembled ?? decoded.right
  return { target, parts, written, memberResults, isTagged, input, output, isAssembled: assembled !== undefined }
}

/** Sets an own field, even one named `__proto__`. */
export function setField(target: object, name: string, value: unknown): void {
  Object.defineProperty(target, name, { value, enumerable: true, writable: true, configurable: true })
}

export type Part = readonly [name: string, result: ResultIfSet]

/** Joins the parts of an object, map or list. */
export function joinParts(
  binder: Binder,
  target: Target,
  parts: readonly Part[],
  as: 'object' | 'list' | 'assembled' = 'object',
): Result {
  const [input, output] = as === 'list' ? [[], []] : [{}, {}]
  let isAssembled = as === 'assembled'
  for (const [name, result] of parts) {
    // io-ts would find an inherited `constructor` or `toString` in place of an unset one, and refuse it.
    if (result === undefined && !(name in input)) continue
    const part = isBound(result) ? result : undefined
    setField(input, name, result?.input)
    setField(output, name, part?.output)
    isAssembled ||= part?.isAssembled === true || name === '__proto__'
  }
  const errors = errorsOf(parts.map(([, result]) => result))
  if (errors.length > 0) return { target, parts, input, errors }
  return decode(binder, { target, parts }, input, isAssembled ? output : undefined)
}

/** A single value that was set. */
export interface Leaf extends Written {
  readonly part: Result
  /** What the output holds at the same path. `undefined` if it has no such path. */
  readonly inOutput: { readonly value: unknown } | undefined
}

/** The single values of a result. Pass the output to have each one's `inOutput`. */
export function leavesOf(part: ResultIfSet, inOutput?: Leaf['inOutput'], found: Leaf[] = []): Leaf[] {
  if (part?.written !== undefined) found.push({ ...part.written, part, inOutput })
  const group = Object(inOutput?.value) as Record<string, unknown>
  for (const [name, own] of part?.parts ?? []) {
    leavesOf(own, Object.hasOwn(group, name) ? { value: group[name] } : undefined, found)
  }
  return found
}
