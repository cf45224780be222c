/** Binds a codec that does not say which keys it wants, by showing it all that lie below it. */
import * as E from 'fp-ts/lib/Either.js'
import type { ValidationError } from 'io-ts'
import { plainSegment } from '../properties/names.js'
import { accepts, type AnyCodec, isCustom, isSchemaPart, tryDecode, understands } from './shape.js'
import { type Branch, descend, type Entry, type Place } from '../properties/source.js'
import { type Binder, decode, entriesAt, type Failed, faultsOf, type Outcome } from './outcome.js'
import { refusedGroup, type Target, textOf } from './outcome.js'
import { guessType, readLeaf } from './readings.js'

/** Each entry that may have been ignored costs one more decoding of the tree, up to this many values in all. */
export const MAX_VALUES_RETRIED = 50_000

/** A value in a tree, with the names that lead to it. */
type Read = (entry: Entry, path: string) => unknown

const below = (path: string, name: string): string => `${path}\0${name}`

/** The keys below a codec that does not say what it wants, as nested objects and lists. */
class Tree {
  /** By path, the fields that the codec has been seen to look for. They are matched by relaxed name. */
  private readonly asked = new Map<string, Set<string>>()
  /** The entries that the codec has asked for by name. */
  readonly wanted = new Set<Entry>()
  /** By path, the entry of each value in the tree that was last built. */
  readonly leaves = new Map<string, Entry>()

  constructor(private readonly target: Target) {}

  build(read: Read, onNewField?: () => void): unknown {
    const visit = (holders: Place, path: string, isAsked: boolean): unknown => {
      const place = holders.filter(({ entry }) => !entry?.setsNothing || isSchemaPart(this.target.codec))
      const [strongest] = place
      if (strongest === undefined) return undefined
      if (strongest?.entry !== undefined) {
        if (isAsked) for (const entry of entriesAt(place)) this.wanted.add(entry)
        this.leaves.set(path, strongest.entry)
        return read(strongest.entry, path)
      }
      const items = Array.from({ length: strongest?.children?.size ?? 0 }, (_, at) => strongest?.children?.get(`${at}`))
      if (items.every((item) => item !== undefined))
        return items.map((item, at) => visit([item], below(path, `${at}`), isAsked))
      const asked = this.asked.get(path) ?? new Set()
      this.asked.set(path, asked)
      const fields = [...fieldsAt(place, asked)].map(([name, own]) => [
        name,
        visit(own, below(path, name), asked.has(name)),
      ])
      const group = Object.fromEntries(fields.filter(([, value]) => value !== undefined)) as object
      return onNewField === undefined
        ? group
        : watched(group, (name) => {
            if (asked.has(name) || descend(place, plainSegment(name)).length === 0) return
            asked.add(name)
            onNewField()
          })
    }
    this.leaves.clear()
    return visit(this.target.place, '', false)
  }

  /** Shows the codec the tree until it looks for no further field. */
  learnFields(read: Read): void {
    for (let isLearning = true; isLearning;) {
      isLearning = false
      tryDecode(
        this.target.codec,
        this.build(read, () => (isLearning = true)),
      )
    }
  }
}

/** The fields that were asked for, and under their own spelling the keys that those leave over. */
function fieldsAt(place: Place, asked: ReadonlySet<string>): Map<string, Branch[]> {
  const fields = new Map([...asked].map((name) => [name, [...descend(place, plainSegment(name))]]))
  const taken = new Set(entriesAt([...fields.values()].flat()))
  for (const child of place.flatMap(({ children }) => [...(children?.values() ?? [])])) {
    if (taken.size > 0 && child.entries().every((entry) => taken.has(entry))) continue
    fields.set(child.label, [...(fields.get(child.label) ?? []), child])
  }
  return fields
}

/** Reports the names that are looked up in a group, but for those that were found by listing its keys. */
function watched(group: object, onLookUp: (name: string) => void): object {
  let isListed = false
  const note = (name: string | symbol): void => {
    if (typeof name === 'string' && !(isListed && name in group)) onLookUp(name)
  }
  return new Proxy(group, {
    get: (_, name) => (note(name), Reflect.get(group, name)),
    has: (_, name) => (note(name), name in group),
    getOwnPropertyDescriptor: (_, name) => (note(name), Reflect.getOwnPropertyDescriptor(group, name)),
    ownKeys: () => ((isListed = true), Reflect.ownKeys(group)),
  })
}

/** The context of an io-ts error also has a step for each member of a union, at which the value stays the same. */
const pathOf = ({ context }: ValidationError): string =>
  context.reduce(
    (path, { key, actual }, at) => (at === 0 || Object.is(actual, context[at - 1]!.actual) ? path : below(path, key)),
    '',
  )

/** Reads each value that io-ts refused as text in the way that its own codec wants. */
function byOwnCodecs(tree: Tree, codec: AnyCodec, text: (entry: Entry) => string): Read {
  const decoded = tryDecode(codec, tree.build(text))
  const readings = new Map<string, unknown>()
  for (const error of E.isLeft(decoded) ? decoded.left : []) {
    const [path, own] = [pathOf(error), error.context.at(-1)?.type as AnyCodec | undefined]
    const entry = tree.leaves.get(path)
    if (entry && own) readings.set(path, readings.get(path) ?? readLeaf(own, entry, text(entry)))
  }
  return (entry, path) => readings.get(path) ?? text(entry)
}

export function isAlike(first: unknown, second: unknown, depth = 0): boolean {
  if (Object.is(first, second)) return true
  if (typeof first !== 'object' || typeof second !== 'object' || !first || !second || depth > 20) return false
  const contents = (value: object): unknown[] =>
    value instanceof Date
      ? [value.getTime()]
      : value instanceof Map || value instanceof Set
        ? [...value]
        : Object.entries(value).flat()
  const [left, right] = [contents(first), contents(second)]
  return left.length === right.length && left.every((item, at) => isAlike(item, right[at], depth + 1))
}

/** The entries that the codec did not ask for, and that could be anything without changing its result. */
function ignoredEntries(tree: Tree, codec: AnyCodec, read: Read): Entry[] {
  const result = tryDecode(codec, tree.build(read))
  const suspects = [...tree.leaves.values()].filter((entry) => !tree.wanted.has(entry))
  return suspects.slice(0, MAX_VALUES_RETRIED / tree.leaves.size).filter((suspect) => {
    const changed = tree.build((entry, path) => (entry === suspect ? Symbol('other') : read(entry, path)))
    return isAlike(result, tryDecode(codec, changed))
  })
}

export interface TreeBinding {
  /** `undefined` if the keys are only variables that the codec shows no interest in. */
  readonly outcome: Outcome
  /** The entries that made no difference. */
  readonly ignored: readonly Entry[]
}

/** Offers a codec all the keys below it: as text, then with guessed types, then each as its own codec wants it. */
export function bindTree(binder: Binder, target: Target): TreeBinding {
  const { lookup } = binder
  const { codec, place } = target
  const failures = new Map<Entry, Failed>()
  const text = (entry: Entry): string => {
    const resolved = textOf(lookup, { ...target, key: entry.key }, entry)
    if (typeof resolved === 'string') return resolved
    failures.set(entry, resolved)
    return entry.text
  }
  const guessed: Read = (entry) => guessType(text(entry))
  const tree = new Tree(target)
  if (isCustom(codec)) for (const read of [text, guessed]) tree.learnFields(read)

  const suits = (read: Read): boolean => understands(codec, tree.build(read))
  const asWritten: Read = (entry) => (entry.typed === undefined ? text(entry) : entry.typed)
  const read = [isSchemaPart(codec) ? asWritten : text, guessed].find(suits) ?? byOwnCodecs(tree, codec, text)
  const input = tree.build(read)
  if (accepts(codec, input)) {
    if (failures.size > 0) return { outcome: { faults: faultsOf([...failures.values()]) }, ignored: [] }
    return {
      outcome: decode(binder, { target }, input),
      ignored: isCustom(codec) ? ignoredEntries(tree, codec, read) : [],
    }
  }
  // Variables belong to the whole machine, so those below a single value may be meant for something else.
  const written = place.filter(({ source }) => !source.traits.variables)
  const isList = Array.isArray(input)
  if (written.length === 0 && tree.wanted.size === 0 && !isList)
    return { outcome: undefined, ignored: entriesAt(place) }
  return { outcome: refusedGroup(lookup, target, input, isList ? 'a list' : 'a group of properties'), ignored: [] }
}
