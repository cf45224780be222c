import * as E from 'fp-ts/lib/Either.js'
import type { BadValue } from '../problems/problem.js'
import { bindList, bindMap } from './collections.js'
import { bindIntersection, bindObject, completeIntersection, completeObject } from './groups.js'
import { bindLeaf } from './leaves.js'
import { type Binder, bindRequired, decode, isBound, isFailed, missing, type Outcome } from './outcome.js'
import { type Fault, refused, type Settled, type Target, textOf, type VariableRules } from './outcome.js'
import { type BindingPolicy, variableRulesOf } from './outcome.js'
import { takesNull } from './readings.js'
import { bindUnion } from './unions.js'
import type { Lookup } from '../properties/lookup.js'
import { accepts, type AnyCodec, holdsSecret, isLeaf, shapeOf, textCodecOf } from './shape.js'
import { type Place, placeOf, type Source } from '../properties/source.js'

const isSamePlace = (first: Place, second: Place): boolean =>
  first.length === second.length && first.every((branch, index) => branch === second[index])

/** What a binding needs beside its codec. */
export interface BindingOptions {
  /** The settings bean's own defaults. */
  readonly defaults?: Source | undefined
  /** Whether a key is named under `secrets`, or lies above or below one that is. */
  readonly isSecret?: ((key: string) => boolean) | undefined
  /** Has the last word on what was bound. A schema's own validation goes here. */
  readonly conclude?: ((binder: Binder, target: Target, outcome: Settled) => Settled) | undefined
  /** Joins the policy of the properties, for this binding and all that follows it. */
  readonly policy?: BindingPolicy
}

/** Walks a codec and the properties side by side, and hands each shape to its own binding. */
class Walk implements Binder {
  private readonly remembered = new Map<string, [Target, Outcome][]>()
  private readonly beingCompleted = new Set<AnyCodec>()
  readonly trail: Target[] = []
  readonly defaults: Source | undefined
  readonly variables: VariableRules | undefined

  constructor(
    readonly lookup: Lookup,
    private readonly options: BindingOptions = {},
  ) {
    this.defaults = options.defaults
    this.variables = variableRulesOf(lookup)
  }

  holdsSecret({ codec, key }: Target): boolean {
    return holdsSecret(codec) || this.options.isSecret?.(key) === true
  }

  bind(target: Target): Outcome {
    const { known, secretKeys } = this.lookup.usage
    known.add(target.key)
    this.declare(target)
    if (isLeaf(target.codec) && this.holdsSecret(target)) secretKeys.add(target.key)
    if (target.place.length === 0) return undefined
    const hasNull = target.place.some(({ entry }) => entry?.typed === null)
    const place = hasNull ? target.place.filter(({ entry }) => !entry?.setsNothing) : target.place
    const set = { ...target, place }
    const supplied = this.variables?.withSecretFile(this, set) ?? set
    if ('faults' in supplied) return supplied
    this.trail.push(target)
    // This also notes the values that a null or a text shadows.
    const outcome = place.length === 0 ? undefined : this.bindShape(supplied)
    this.trail.pop()
    return (hasNull && supplied.place === place ? this.bindNull(target) : this.bindGroupAsText(supplied)) ?? outcome
  }

  /** The names of a map's members are data, and may be secret. */
  private declare({ key }: Target): void {
    const parent = this.trail.at(-1)
    const isData = this.trail.some(({ codec }) => ['map', 'list'].includes(shapeOf(codec).kind))
    if (!isData) this.lookup.usage.declared.add(key)
    else if (shapeOf(parent!.codec).kind === 'object') this.lookup.usage.declared.add(key.slice(parent!.key.length))
  }

  private bindNull(target: Target): Outcome {
    const { codec, place } = target
    const { entry, children } = (isLeaf(codec) ? place.find((branch) => branch.entry) : place[0]) ?? {}
    if (entry?.typed !== null) return this.bindGroupAsText(target)
    const isMeant = isLeaf(codec) || (!entry.blank && children === undefined)
    return isMeant && takesNull(codec) ? decode(this, { target, written: { entry, text: '' } }, null) : undefined
  }

  /** A variable that has the name of the prefix may be a namesake, as `MAIL` is, unless it holds JSON. */
  private bindGroupAsText(target: Target): Outcome {
    const [codec, strongest] = [textCodecOf(target.codec), target.place[0]]
    if (codec === undefined || !strongest?.entry?.text.trim()) return undefined
    const isNamesake = this.trail.length === 0 && strongest.source.traits.variables && strongest.entry.text[0] !== '{'
    return isNamesake ? undefined : bindLeaf(this, { ...target, codec })
  }

  private bindShape(target: Target): Outcome {
    const shape = shapeOf(target.codec)
    if (shape.kind === 'object' || shape.kind === 'map') this.variables?.warnOfVariableForGroup(this, target)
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
        return this.once(target, () => bindUnion(this, target, (member) => this.bind(member)))
      case 'intersection':
        return this.once(target, () => bindIntersection(this, target, shape.members))
    }
  }

  /** Several members may lead to the same keys. Binding them again would double the work at each level. */
  private once(target: Target, bind: () => Outcome): Outcome {
    const earlier = this.remembered.get(target.key) ?? []
    const same = earlier.find(([{ codec, place }]) => codec === target.codec && isSamePlace(place, target.place))
    if (same !== undefined) return same[1]
    this.remembered.set(target.key, earlier)
    const outcome = bind()
    earlier.push([target, outcome])
    return outcome
  }

  bindUnset(target: Target): Settled {
    return { ...this.standIn(target), isUnset: true }
  }

  private standIn(target: Target): Settled {
    for (const nothing of [undefined, null])
      if (accepts(target.codec, nothing)) return decode(this, { target }, nothing)
    const completed = this.completeGroup(target)
    if (completed !== undefined) return completed
    const blank = target.place.find(({ entry }) => entry !== undefined && !entry.setsNothing)?.entry
    if (blank === undefined) return missing(target)
    const text = textOf(this.lookup, target, blank)
    return typeof text === 'string' ? refused(this.lookup, target, { entry: blank, text }) : text
  }

  /** A group with nothing set may be sound, and if not, its faults name its fields. One that needs itself is neither. */
  private completeGroup(target: Target): Outcome {
    if (this.beingCompleted.has(target.codec)) return undefined
    const shape = shapeOf(target.codec)
    this.beingCompleted.add(target.codec)
    try {
      if (shape.kind === 'object') return completeObject(this, target, shape.fields)
      if (shape.kind === 'intersection') return completeIntersection(this, target, shape.members)
      const isChoiceOfGroups = shape.kind === 'union' && shape.members.every((member) => isGroup(member))
      return isChoiceOfGroups ? bindUnion(this, target, (member) => this.bindUnset(member)) : undefined
    } finally {
      this.beingCompleted.delete(target.codec)
    }
  }
}

const isGroup = (codec: AnyCodec): boolean => ['object', 'intersection'].includes(shapeOf(codec).kind)

/** Call the faults for their details once everything is bound. */
export type Binding<T> = E.Either<readonly (() => BadValue)[], T>

function describeFault(lookup: Lookup, { describe }: Fault): BadValue {
  const described = describe()
  const value = lookup.usage.policy.withRemedy?.(lookup, described) ?? described
  lookup.usage.rules.add(`must be ${value.expected.split(' (')[0]}`)
  return value
}

const toBinding = (lookup: Lookup, outcome: Outcome): Binding<unknown> =>
  isFailed(outcome)
    ? E.left(outcome.faults.map((fault) => () => describeFault(lookup, fault)))
    : E.right(outcome?.output)

/** Binds the properties under `prefix`. */
export function bindValue(
  lookup: Lookup,
  prefix: string,
  codec: AnyCodec,
  options: BindingOptions = {},
): Binding<unknown> {
  const { defaults, conclude } = options
  const policy = (lookup.usage.policy = { ...lookup.usage.policy, ...options.policy })
  const roots = [...lookup.root.map(({ source }) => source.rootWithNulls()), ...(defaults ? [defaults.root] : [])]
  const place = placeOf(roots, prefix).filter(({ entry, children }) => entry !== undefined || children !== undefined)
  const isFlat = prefix === '' && !roots[0]?.source.traits.options
  const [walk, target] = [new Walk(lookup, options), { codec, key: prefix, place, isFlat }]
  const isEmptyMap = shapeOf(codec).kind === 'map' && place.length === 0 && accepts(codec, {})
  const outcome = isEmptyMap ? decode(walk, { target }, {}) : bindRequired(walk, target)
  const concluded = conclude?.(walk, target, outcome) ?? outcome
  if (isBound(concluded)) policy.review?.(walk, concluded)
  return toBinding(lookup, concluded)
}

/** As `bindValue`, for the properties at a place. Gives `undefined` where nothing is set. */
export const bindIfSet = (lookup: Lookup, target: Target): Binding<unknown> =>
  toBinding(lookup, new Walk(lookup).bind(target))
