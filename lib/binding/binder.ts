/**
 * Binding turns the properties under a prefix into a typed value. Start reading at `bindValue`.
 *
 * The binder walks a codec and the tree of keys side by side. Each single value gets the reading of its text that its
 * codec accepts, and each group is decoded from its parts. It goes on past a bad value, so that all are reported.
 */
import * as E from 'fp-ts/lib/Either.js'
import type { BadValue } from '../problems/problem.js'
import type { Lookup } from '../properties/lookup.js'
import { withRemedy } from '../properties/remedy.js'
import { type Place, placeOf, type Source } from '../properties/source.js'
import { bindList, bindMap } from './collections.js'
import { bindIntersection, bindObject, completeIntersection, completeObject } from './groups.js'
import { bindLeaf } from './leaves.js'
import { takesNull } from './readings.js'
import { bindRequired, decode, invalidText, isBound, isFailed, missing, textOf } from './results.js'
import type { BindError, Binder, Result, ResultIfSet, Target } from './results.js'
import { review } from './review.js'
import { withSecretFile } from './secret-files.js'
import { accepts, type AnyCodec, holdsSecret, isLeaf, shapeOf, textCodecOf } from './shape.js'
import { bindUnion } from './unions.js'
import { warnOfVariableForGroup } from './variables.js'

/** What a binding needs beside its codec. */
export interface BindingOptions {
  /** The settings bean's own defaults. */
  readonly defaults?: Source | undefined
  /** Whether a key is named under `secrets`, or lies above or below one that is. */
  readonly isSecret?: ((key: string) => boolean) | undefined
  /** For a schema: validates the input that the binder has gathered, and gives the final result. */
  readonly validate?: ((binder: Binder, target: Target, gathered: Result) => Result) | undefined
}

/** The value, or a function for each bad one. Call those once all settings are bound, so that every secret is masked. */
export type Binding<T> = E.Either<readonly (() => BadValue)[], T>

/** Binds the properties under `prefix`. */
export function bindValue(
  lookup: Lookup,
  prefix: string,
  codec: AnyCodec,
  options: BindingOptions = {},
): Binding<unknown> {
  const { defaults, validate } = options
  const roots = [...lookup.root.map(({ source }) => source.rootWithNulls()), ...(defaults ? [defaults.root] : [])]
  const place = placeOf(roots, prefix).filter(({ entry, children }) => entry !== undefined || children !== undefined)
  const target = { codec, key: prefix, place, isFlat: prefix === '' && !roots[0]?.source.traits.options }
  const binder = new CodecWalk(lookup, options)
  const isEmptyMap = shapeOf(codec).kind === 'map' && place.length === 0 && accepts(codec, {})
  const gathered = isEmptyMap ? decode(binder, { target }, {}) : bindRequired(binder, target)
  const result = validate?.(binder, target, gathered) ?? gathered
  if (isBound(result)) review(binder, result)
  return toBinding(lookup, result)
}

/** As `bindValue`, for the properties at a place. Gives `undefined` where nothing is set. */
export const bindIfSet = (lookup: Lookup, target: Target): Binding<unknown> =>
  toBinding(lookup, new CodecWalk(lookup).bind(target))

const toBinding = (lookup: Lookup, result: ResultIfSet): Binding<unknown> =>
  isFailed(result) ? E.left(result.errors.map((error) => () => describeError(lookup, error))) : E.right(result?.output)

function describeError(lookup: Lookup, { describe }: BindError): BadValue {
  const value = withRemedy(lookup, describe())
  lookup.usage.rules.add(`must be ${value.expected.split(' (')[0]}`)
  return value
}

const isSamePlace = (first: Place, second: Place): boolean =>
  first.length === second.length && first.every((branch, index) => branch === second[index])

const isGroup = (codec: AnyCodec): boolean => ['object', 'intersection'].includes(shapeOf(codec).kind)

/** Hands each part of a codec to the function that binds its shape. */
class CodecWalk implements Binder {
  readonly ancestors: Target[] = []
  readonly defaults: Source | undefined
  /** By key, the unions and intersections that have been bound. */
  private readonly cache = new Map<string, [Target, ResultIfSet][]>()
  /** The groups that `bindUnsetGroup` is inside, by which it notices a codec that holds itself. */
  private readonly unsetGroups = new Set<AnyCodec>()

  constructor(
    readonly lookup: Lookup,
    private readonly options: BindingOptions = {},
  ) {
    this.defaults = options.defaults
  }

  holdsSecret({ codec, key }: Target): boolean {
    return holdsSecret(codec) || this.options.isSecret?.(key) === true
  }

  bind(target: Target): ResultIfSet {
    this.recordKey(target)
    if (target.place.length === 0) return undefined
    const hasNull = target.place.some(({ entry }) => entry?.typed === null)
    const place = hasNull ? target.place.filter(({ entry }) => !entry?.setsNothing) : target.place
    const supplied = withSecretFile(this, { ...target, place })
    if ('errors' in supplied) return supplied

    // The shape is bound even if a null or a single text wins, so that the keys which those hide count as read.
    this.ancestors.push(target)
    const byShape = place.length === 0 ? undefined : this.bindShape(supplied)
    this.ancestors.pop()
    const isFromFile = supplied.place !== place
    return (hasNull && !isFromFile ? this.bindNull(target) : this.bindGroupAsText(supplied)) ?? byShape
  }

  /** Records the key for warnings and for masking. The names of a map's members are data, so they are not declared. */
  private recordKey(target: Target): void {
    const { known, declared, secretKeys } = this.lookup.usage
    const { key, codec } = target
    known.add(key)
    const parent = this.ancestors.at(-1)
    const isInCollection = this.ancestors.some((each) => ['map', 'list'].includes(shapeOf(each.codec).kind))
    if (!isInCollection) declared.add(key)
    else if (shapeOf(parent!.codec).kind === 'object') declared.add(key.slice(parent!.key.length))
    if (isLeaf(codec) && this.holdsSecret(target)) secretKeys.add(key)
  }

  private bindShape(target: Target): ResultIfSet {
    const shape = shapeOf(target.codec)
    if (shape.kind === 'object' || shape.kind === 'map') warnOfVariableForGroup(this.lookup, target.key, target.place)
    switch (shape.kind) {
      case 'scalar':
      case 'opaque':
        return bindLeaf(this, target)
      case 'object':
        return bindObject(this, target, shape.fields)
      case 'list':
        return bindList(this, target, shape)
      case 'map':
        return bindMap(this, target, shape)
      case 'union':
        return this.cached(target, () => bindUnion(this, target, (member) => this.bind(member)))
      case 'intersection':
        return this.cached(target, () => bindIntersection(this, target, shape.members))
    }
  }

  /** Several members may lead to the same keys. Binding those again would double the work at each level. */
  private cached(target: Target, bind: () => ResultIfSet): ResultIfSet {
    const earlier = this.cache.get(target.key) ?? []
    const same = earlier.find(([{ codec, place }]) => codec === target.codec && isSamePlace(place, target.place))
    if (same !== undefined) return same[1]
    this.cache.set(target.key, earlier)
    const result = bind()
    earlier.push([target, result])
    return result
  }

  /** Gives null if the strongest source has one and the codec takes it. For a group, a blank YAML key is no null. */
  private bindNull(target: Target): ResultIfSet {
    const { codec, place } = target
    const { entry, children } = (isLeaf(codec) ? place.find((branch) => branch.entry) : place[0]) ?? {}
    if (entry?.typed !== null) return this.bindGroupAsText(target)
    const meansNull = isLeaf(codec) || (!entry.blank && children === undefined)
    return meansNull && takesNull(codec) ? decode(this, { target, written: { entry, text: '' } }, null) : undefined
  }

  /** A group behind `z.preprocess` may be set by one text. */
  private bindGroupAsText(target: Target): ResultIfSet {
    const codec = textCodecOf(target.codec)
    const [strongest] = target.place
    if (codec === undefined || !strongest?.entry?.text.trim()) return undefined
    // A variable with the name of the whole prefix, such as `MAIL`, may be another program's, unless it holds JSON.
    const isUnrelated =
      this.ancestors.length === 0 && strongest.source.traits.variables && strongest.entry.text[0] !== '{'
    return isUnrelated ? undefined : bindLeaf(this, { ...target, codec })
  }

  bindUnset(target: Target): Result {
    return { ...this.resultForUnset(target), isUnset: true }
  }

  /** `undefined` or null if the codec takes one, or else a group of unset fields, or else an error. */
  private resultForUnset(target: Target): Result {
    for (const nothing of [undefined, null]) {
      if (accepts(target.codec, nothing)) return decode(this, { target }, nothing)
    }
    const group = this.bindUnsetGroup(target)
    if (group !== undefined) return group
    // Empty text counts as unset, and the error shows where it was written.
    const blank = target.place.find(({ entry }) => entry !== undefined && !entry.setsNothing)?.entry
    if (blank === undefined) return missing(this.lookup, target)
    const text = textOf(this.lookup, target, blank)
    return typeof text === 'string' ? invalidText(this.lookup, target, { entry: blank, text }) : text
  }

  /** Succeeds if all the fields are optional, and otherwise has an error for each missing one. */
  private bindUnsetGroup(target: Target): ResultIfSet {
    if (this.unsetGroups.has(target.codec)) return undefined
    const shape = shapeOf(target.codec)
    this.unsetGroups.add(target.codec)
    try {
      if (shape.kind === 'object') return completeObject(this, target, shape.fields)
      if (shape.kind === 'intersection') return completeIntersection(this, target, shape.members)
      const isChoiceOfGroups = shape.kind === 'union' && shape.members.every(isGroup)
      return isChoiceOfGroups ? bindUnion(this, target, (member) => this.bindUnset(member)) : undefined
    } finally {
      this.unsetGroups.delete(target.codec)
    }
  }
}
