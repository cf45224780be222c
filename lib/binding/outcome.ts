/** What the binding of one codec takes and gives, and the ways to make a success or a failure. */
import * as E from 'fp-ts/lib/Either.js'
import type { BadValue } from '../problems/problem.js'
import type { Lookup } from '../properties/lookup.js'
import { Unresolvable } from '../properties/placeholders.js'
import { type AnyCodec, complaintOf, expectationOf, isSchemaPart, tryDecode } from './shape.js'
import type { VariablePaths } from './map-keys.js'
import { type Remark, safeMessage, scrambled } from './messages.js'
import type { Entry, Place, Source, VariableNames } from '../properties/source.js'
import type { Policy } from '../properties/usage.js'

/** A codec, and the properties that it is to be bound from. */
export interface Target {
  readonly codec: AnyCodec
  readonly key: string
  readonly place: Place
  /** In an intersection, the entries that its fields take, and that a record of the rest leaves alone. */
  readonly taken?: ReadonlySet<Entry>
  /** Settings with no prefix, whose keys are spelt as their fields are. */
  readonly isFlat?: boolean
}

export interface Written {
  readonly entry: Entry
  readonly text: string
}

/** Where an input came from, so that a later complaint about a part of it can name the key and its origin. */
export interface Trace {
  readonly target: Target
  readonly parts?: readonly Part[]
  /** For a single value. The text has its placeholders replaced. */
  readonly written?: Written
  /** For a union, what each of its members made of the same keys. */
  readonly rivals?: readonly Settled[]
  /** For a union, whether a field such as `kind` names its member. */
  readonly isTagged?: boolean
  /** Nothing was set, and the input is what can stand for that. */
  readonly isUnset?: boolean
}

/** A codec's input, gathered from properties, and what it decodes to. */
export interface Bound extends Trace {
  readonly input: unknown
  readonly output: unknown
  /** io-ts drops a record's key that is `__proto__` or a number, so outputs that hold one are put together here. */
  readonly isAssembled: boolean
}

export interface Fault {
  readonly key: string
  readonly isMissing: boolean
  /** Put off until all binding is done, as only then is it known which texts are secret. */
  readonly describe: () => BadValue
}

export interface Failed extends Partial<Trace> {
  readonly faults: readonly Fault[]
  /** For a group, its sound parts. */
  readonly input?: unknown
}

export type Settled = Bound | Failed

/** `undefined` means that nothing is set. */
export type Outcome = Settled | undefined

/** The binder takes these from a source of variables, so that a program which has none leaves their code out. */
export interface VariableRules extends VariableNames {
  withSecretFile(binder: Binder, target: Target): Target | Failed
  readonly memberPaths: VariablePaths
  warnOfVariableForGroup(binder: Binder, target: Target): void
  warnOfTwoSpellings(binder: Binder, target: Target): void
  warnOfServiceLink(lookup: Lookup, key: string, written: Written): void
  noteOnServiceLink(lookup: Lookup, written: Written): string | undefined
}

/** `undefined` if no source holds variables. */
export const variableRulesOf = ({ sources }: Lookup): VariableRules | undefined =>
  sources.find(({ traits }) => traits.variables)?.traits.variables as VariableRules | undefined

/** An application's policy, or that of a settings bean, as the binder sees it. */
export interface BindingPolicy extends Partial<Policy> {
  /** Looks over a value once it is bound. */
  readonly review?: (binder: Binder, outcome: Bound) => void
}

/** The walk over a codec, through which each shape binds its parts. */
export interface Binder {
  readonly lookup: Lookup
  /** The settings bean's own defaults. */
  readonly defaults?: Source
  /** `undefined` if no source holds variables. */
  readonly variables: VariableRules | undefined
  /** The target that is being bound, and those that it lies in. */
  readonly trail: readonly Target[]
  /** Whether the target is a secret or has one below it. */
  holdsSecret(target: Target): boolean
  bind(target: Target): Outcome
  /** For a value that has to be there, and for which `bind` found nothing. */
  bindUnset(target: Target): Settled
}

export const isFailed = (outcome: Outcome): outcome is Failed => outcome !== undefined && 'faults' in outcome
export const isBound = (outcome: Outcome): outcome is Bound => outcome !== undefined && !('faults' in outcome)

export const bindRequired = (binder: Binder, target: Target): Settled => binder.bind(target) ?? binder.bindUnset(target)

export const faultsOf = (outcomes: readonly Outcome[]): Fault[] =>
  outcomes.flatMap((outcome) => (isFailed(outcome) ? outcome.faults : []))

export const failure = (key: string, details: () => Omit<BadValue, 'key'>, isMissing = false): Failed => ({
  faults: [{ key, isMissing, describe: () => ({ key, ...details() }) }],
})

export const missing = ({ key, codec }: Target): Failed =>
  failure(key, () => ({ expected: expectationOf(codec) }), true)

export const remarkOn = (codec: AnyCodec, input: unknown): Remark => ({
  message: complaintOf(codec, input),
  forOtherInput: () => complaintOf(codec, scrambled(input)),
})

/** A text that the codec does not take. */
export const refused = (lookup: Lookup, target: Target, written: Written, remark: Remark = {}): Failed => ({
  target,
  written,
  ...failure(target.key, () => {
    const { entry, text } = written
    const found = text === '' ? text : lookup.printable(entry, text)
    const note = safeMessage(lookup, [entry], remark)
    const expected = expectationOf(target.codec) + (note ? ` (${note})` : '')
    const puzzle = variableRulesOf(lookup)?.noteOnServiceLink(lookup, written)
    return { expected, found, origin: lookup.originOf(entry) + (puzzle ? `: ${puzzle}` : '') }
  }),
})

export const entriesAt = (place: Place): Entry[] => place.flatMap((branch) => branch.entries())

/** A group that the codec does not take as a whole. `found` follows "but is". */
export const refusedGroup = (lookup: Lookup, target: Target, input: unknown, found?: string): Failed =>
  rejected(target, (expected) => {
    const note = safeMessage(lookup, entriesAt(target.place), remarkOn(target.codec, input))
    return `must be ${expected}${note ? ` (${note})` : ''}${found ? `, but is ${found}` : ''}`
  })

/** A fault that no one text shows. */
export const rejected = ({ key, codec, place }: Target, reason: (expected: string) => string): Failed =>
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

/** Decodes input whose parts are sound, so that only a rule over the whole can still fail. */
export function decode({ lookup }: Binder, trace: Trace, input: unknown, assembled?: unknown): Settled {
  const { target, parts, written, rivals, isTagged } = trace
  const decoded = isSchemaPart(target.codec) ? E.right(input) : tryDecode(target.codec, input)
  if (E.isLeft(decoded)) return refusedGroup(lookup, target, input)
  return {
    target,
    parts,
    written,
    rivals,
    isTagged,
    input,
    output: assembled ?? decoded.right,
    isAssembled: assembled !== undefined,
  }
}

/** Sets an own field, even one named `__proto__`. */
export function setField(target: object, name: string, value: unknown): void {
  Object.defineProperty(target, name, { value, enumerable: true, writable: true, configurable: true })
}

export type Part = readonly [name: string, outcome: Outcome]

/** Joins the parts of an object, map or list. */
export function gather(
  binder: Binder,
  target: Target,
  parts: readonly Part[],
  as: 'object' | 'list' | 'assembled' = 'object',
): Settled {
  const [input, output] = as === 'list' ? [[], []] : [{}, {}]
  let isAssembled = as === 'assembled'
  for (const [name, outcome] of parts) {
    // io-ts would find an inherited `constructor` or `toString` in place of an unset one, and refuse it.
    if (outcome === undefined && !(name in input)) continue
    const part = isBound(outcome) ? outcome : undefined
    setField(input, name, outcome?.input)
    setField(output, name, part?.output)
    isAssembled ||= part?.isAssembled === true || name === '__proto__'
  }
  const faults = faultsOf(parts.map(([, outcome]) => outcome))
  if (faults.length > 0) return { target, parts, input, faults }
  return decode(binder, { target, parts }, input, isAssembled ? output : undefined)
}

/** A single value that was set, and what stands at its path in the output, if that has such a path. */
export interface Leaf extends Written {
  readonly part: Settled
  readonly result: { readonly value: unknown } | undefined
}

export function leavesOf(part: Outcome, result?: Leaf['result'], found: Leaf[] = []): Leaf[] {
  if (part?.written !== undefined) found.push({ ...part.written, part, result })
  const group = Object(result?.value) as Record<string, unknown>
  for (const [name, own] of part?.parts ?? []) {
    leavesOf(own, Object.hasOwn(group, name) ? { value: group[name] } : undefined, found)
  }
  return found
}
