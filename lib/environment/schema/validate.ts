import { isThenable } from '../../descriptors/fields.js'
import type { Schema, SchemaIssue, SchemaResult } from '../../descriptors/schemas.js'
import { fieldOf, messageOf } from '../../problems/text.js'
import { safeMessage } from '../binding/messages.js'
import {
  type Binder,
  type Bound,
  entriesAt,
  type Failed,
  failure,
  faultsOf,
  isBound,
  isFailed,
} from '../binding/outcome.js'
import { refused, rejected, setField, type Settled, type Target, type Trace } from '../binding/outcome.js'
import { guessType, splitList } from '../binding/readings.js'
import { isWholeNumber } from '../conversions.js'
import { joinKey, nameOfField } from '../names.js'
import { alternativesOf, shapeOf } from '../shape.js'

type Path = readonly string[]

interface Complaint {
  readonly message: string
  readonly path: Path
}

const IS_ASYNC =
  'its schema is async, and values are bound before anything is awaited. Move the async check to a factory'

/** Valibot's steps are objects, and ArkType's lists have methods of their own. */
const complaintOf = ({ message, path = [] }: SchemaIssue): Complaint => ({
  message,
  path: Array.from(path, (step) => String(typeof step === 'object' ? step.key : step)),
})

/** Zod answers with a promise also when a transform throws. Only its own `safeParse` tells the two apart. */
function whyAPromise(schema: Schema, input: unknown): string {
  const safeParse = fieldOf(schema, 'safeParse')
  try {
    if (typeof safeParse === 'function') safeParse.call(schema, input)
  } catch (thrown) {
    if (!/promise|async/i.test(messageOf(thrown))) throw thrown
  }
  return IS_ASYNC
}

function attempt(schema: Schema, input: unknown): { value?: unknown; complaints: Complaint[] } {
  try {
    const result = schema['~standard'].validate(input) as SchemaResult<unknown> | PromiseLike<unknown>
    if (isThenable(result)) {
      result.then(undefined, () => undefined)
      return { complaints: [{ message: whyAPromise(schema, input), path: [] }] }
    }
    return result.issues
      ? { complaints: Array.from(result.issues, complaintOf) }
      : { value: result.value, complaints: [] }
  } catch (thrown) {
    return { complaints: [{ message: `its schema threw an error: ${messageOf(thrown)}`, path: [] }] }
  }
}

/** The deepest part that a path leads to, and the steps that are left. */
function follow(outcome: Settled, path: Path): [part: Settled, rest: Path] {
  const part = outcome.parts?.find(([name, own]) => name === path[0] && own !== undefined)?.[1]
  return part === undefined ? [outcome, path] : follow(part, path.slice(1))
}

/** A copy of a tree with other values at some of its parts. A schema may change what it is given. */
function inputOf(outcome: Settled, chosen: ReadonlyMap<Settled, unknown>): unknown {
  const { input, parts } = outcome
  if (parts === undefined) return chosen.has(outcome) ? chosen.get(outcome) : input
  const copy = Array.isArray(input) ? [] : {}
  for (const [name, part] of parts) {
    const value = part && inputOf(part, chosen)
    // An inherited `constructor` must not stand in for an unset one.
    if (value !== undefined || name in copy || Array.isArray(copy)) setField(copy, name, value)
  }
  return copy
}

/** What else a text could be, as another member of a union or where the JSON Schema leaves that open. */
function otherReadings(binder: Binder, { target, written, input }: Bound): unknown[] {
  if (written === undefined) return []
  const text = written.text.trim()
  // Empty text that is refused counts as no value, as it does for a codec.
  if (text === '')
    return [binder.bind({ ...target, place: target.place.filter(({ source }) => source === binder.defaults) })?.input]
  if (shapeOf(target.codec).kind !== 'opaque') {
    const members = alternativesOf(target.codec).map((codec) => binder.bind({ ...target, codec }))
    return members.filter(isBound).flatMap((member) => (member.input === input ? [] : [member.input]))
  }
  return [
    text.includes(',') ? splitList(text) : undefined,
    guessType(text),
    isWholeNumber(text) && text.length <= 1000 ? BigInt(text) : undefined,
    /^\d{4}-\d\d-\d\d(?:T|$)/.test(text) && isRealDay(text.slice(0, 10)) ? new Date(text) : undefined,
  ].filter((reading) => reading !== undefined && reading !== input)
}

/** `Date` would read the 30th of February as a day in March. */
const isRealDay = (day: string): boolean => new Date(day).toJSON()?.startsWith(day) === true

/** Validates, and tries the next reading of each value that is complained of, until there is none left. */
function negotiate(schema: Schema, binder: Binder, outcome: Settled): ReturnType<typeof attempt> {
  const untried = new Map<Settled, unknown[]>()
  const chosen = new Map<Settled, unknown>()
  for (;;) {
    const result = attempt(schema, inputOf(outcome, chosen))
    let hasChanged = false
    for (const part of new Set(result.complaints.map(({ path }) => follow(outcome, path)[0]))) {
      const readings = untried.get(part) ?? (isFailed(part) ? [] : otherReadings(binder, part))
      untried.set(part, readings)
      if (readings.length === 0) continue
      chosen.set(part, readings.shift())
      hasChanged = true
    }
    if (!hasChanged) return result
  }
}

function faultOf({ lookup }: Binder, { target, written, parts }: Trace, rest: Path, message: string): Failed {
  if (written !== undefined && message !== IS_ASYNC) {
    const { entry, text } = written
    if (text.trim() === '') return rejected(target, () => 'is empty, and its schema needs a value')
    return refused(lookup, target, entry, text, message)
  }
  const said = (): string =>
    safeMessage(lookup, entriesAt(target.place), message) ?? 'its message is left out, as it may quote a secret'
  if (message === IS_ASYNC) return rejected({ ...target, place: [] }, () => `cannot be bound: ${message}`)
  const key = rest.reduce((path, name) => joinKey(path, nameOfField(name)), target.key)
  if (rest.length === 0 || parts === undefined) return rejected({ ...target, key }, () => `cannot be used: ${said()}`)
  return failure(key, () => ({ expected: `given a value (${said()})` }), true)
}

/** Gives a schema the input that the binder gathered, and reports its complaints by key, beside the binder's own. */
export function validate(schema: Schema, binder: Binder, target: Target, outcome: Settled): Settled {
  // JSON Schema cannot say that the whole is optional.
  const unset = target.place.length === 0 ? attempt(schema, undefined) : undefined
  if (unset?.complaints.length === 0) return { target, input: undefined, output: unset.value, isAssembled: false }
  if (isFailed(outcome) && outcome.parts === undefined) return outcome
  const { value, complaints } = negotiate(schema, binder, outcome)
  if (!isFailed(outcome) && complaints.length === 0) return { ...outcome, output: value }
  const found = complaints.flatMap(({ message, path }) => {
    const [part, rest] = follow(outcome, path)
    // A part that the binder refused is absent from the input, so what the schema says of it or its groups is moot.
    const isMoot = isFailed(part) && message !== IS_ASYNC && (rest.length === 0 || part.parts === undefined)
    return isMoot || part.target === undefined ? [] : faultOf(binder, { ...part, target: part.target }, rest, message)
  })
  const faults = faultsOf([outcome, ...found])
  const firstByKey = new Map([...faults].reverse().map((fault) => [fault.key, fault]))
  return { faults: faults.filter((fault) => firstByKey.get(fault.key) === fault) }
}
