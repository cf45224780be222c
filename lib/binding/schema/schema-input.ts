import { type Binder, isBound, isFailed, setField, type Result } from '../results.js'
import { guessType, jsonList, readLeaf, splitList } from '../readings.js'
import { isWholeNumber } from '../conversions.js'
import { alternativesOf, isLeaf, shapeOf } from '../shape.js'
import type { Path } from './call-schema.js'

/** `Date` would read the 30th of February as a day in March. */
const isRealDay = (day: string): boolean => new Date(day).toJSON()?.startsWith(day) === true

/** The readings of a text for which the JSON Schema gives no type. */
const untypedReadings = (text: string): unknown[] => [
  jsonList(text) ?? (text.includes(',') ? splitList(text) : undefined),
  guessType(text),
  isWholeNumber(text) && text.length <= 1000 ? BigInt(text) : undefined,
  /^\d{4}-\d\d-\d\d(?:T|$)/.test(text) && isRealDay(text.slice(0, 10)) ? new Date(text) : undefined,
]

/** What else a part could be: another member of its union, another reading of its text, or no value. */
function alternativesTo(binder: Binder, part: Result): Result[] {
  if (isFailed(part)) return []
  const { target, written, input } = part
  const memberResults = (part.memberResults ?? []).filter(isBound)
  // Retry the first input last, so that its errors are the ones reported.
  if (written === undefined) return memberResults.length > 1 ? [...memberResults, { ...part }] : []
  const { entry, text } = written
  const as = (reading: unknown): Result => ({ ...part, input: reading })
  if (text.trim() === '') {
    // Empty text that is refused counts as no value, as it does for a codec.
    const place = target.place.filter((each) =>
      entry.setsNothing ? each.entry !== entry : each.source === binder.defaults,
    )
    const weaker = binder.bind({ ...target, place })
    return [
      ...(input === text || entry.setsNothing ? [] : [as(text)]),
      ...(isBound(weaker) ? [weaker, ...alternativesTo(binder, weaker)] : [as(undefined)]),
    ]
  }
  const readings = new Set([
    ...alternativesOf(target.codec)
      .filter(isLeaf)
      .map((member) => readLeaf(member, { ...entry, typed: undefined }, text)),
    ...(shapeOf(target.codec).kind === 'opaque' ? untypedReadings(text.trim()) : []),
  ])
  return [
    ...[...readings].filter((reading) => reading !== undefined && reading !== input).map(as),
    ...memberResults.filter(({ parts }) => parts),
  ]
}

/**
 * The input for a schema, in which a part that the schema refuses can be changed for another reading. An unset key is
 * left out at first, so that the schema may fill it. The parts of `result` are changed in place, so in the end they
 * hold what the schema was last given.
 */
export class SchemaInput {
  /** For each part, the alternatives that are still to be tried. */
  private readonly untried = new Map<Result, Result[]>()
  /** The unset parts that are no longer left out. */
  private readonly supplied: Set<Result>

  constructor(
    private readonly binder: Binder,
    readonly result: Result,
    /** Whether the schema may fill an unset key or replace a value in a way that its JSON Schema does not show. */
    readonly mayReplace: boolean,
  ) {
    this.supplied = new Set([result])
  }

  isLeftOut(part: Result): boolean {
    return this.mayReplace && part.isUnset === true && !this.supplied.has(part)
  }

  /** The outermost parts at or below this one that are left out. */
  leftOut(part: Result = this.result): Result[] {
    return this.isLeftOut(part) ? [part] : (part.parts?.flatMap(([, own]) => (own ? this.leftOut(own) : [])) ?? [])
  }

  /** A fresh copy, as a schema may change what it is given. `swapped` has other values for some of its parts. */
  build(swapped?: ReadonlyMap<Result, unknown>, part: Result = this.result): unknown {
    if (this.isLeftOut(part)) return undefined
    if (swapped?.has(part)) return swapped.get(part)
    if (part.parts === undefined) return part.input
    const copy = Array.isArray(part.input) ? [] : {}
    for (const [name, own] of part.parts) {
      const value = own && this.build(swapped, own)
      // An inherited `constructor` must not stand in for an unset one.
      if (value !== undefined || Array.isArray(copy) || (name in copy && !Object.hasOwn(copy, name)))
        setField(copy, name, value)
    }
    return copy
  }

  /** The parts that a path leads through, as far as it can be followed. */
  partsAlong([name, ...rest]: Path, part: Result = this.result): Result[] {
    const next = this.isLeftOut(part) ? undefined : part.parts?.find(([own, result]) => own === name && result)?.[1]
    return next === undefined ? [part] : [part, ...this.partsAlong(rest, next)]
  }

  canChange(part: Result): boolean {
    if (!this.untried.has(part)) this.untried.set(part, alternativesTo(this.binder, part))
    return this.isLeftOut(part) || this.untried.get(part)!.length > 0
  }

  /** Moves each of the parts to its next alternative, and tells whether any had one. */
  change(parts: readonly Result[]): boolean {
    const changing = [...new Set(parts)].filter((part) => this.canChange(part))
    for (const part of changing) {
      const { input, parts, written } = this.isLeftOut(part) ? part : this.untried.get(part)!.shift()!
      Object.assign(part, { input, parts, written })
      this.supplied.add(part)
    }
    return changing.length > 0
  }
}
