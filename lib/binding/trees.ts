/** Binds an opaque codec, which does not say what keys it wants, by giving it all the keys below it as one tree. */
import * as E from 'fp-ts/lib/Either.js'
import type { ValidationError } from 'io-ts'
import { plainSegment } from '../properties/names.js'
import { HiddenText } from '../properties/secret.js'
import { accepts, type AnyCodec, isCustom, isSchemaPart, tryDecode, acceptsWithoutFallback } from './shape.js'
import { type Branch, descend, type Entry, type Place } from '../properties/source.js'
import { type Binder, decode, entriesAt, type Failed, errorsOf, type ResultIfSet } from './results.js'
import { invalidGroup, type Target, textOf } from './results.js'
import { guessType, readLeaf } from './readings.js'

/** To learn whether a value was ignored, the whole is decoded again. This bounds the values of all those decodings. */
export const MAX_VALUES_RETRIED = 50_000

/** Gives the value that an entry has in the tree. `path` joins the names that lead to it. */
type Read = (entry: Entry, path: string) => unknown

const below = (path: string, name: string): string => `${path}\0${name}`

/** The keys below an opaque codec, as nested objects and lists. */
class Tree {
  /** By path, the fields that the codec has been seen to look for. They are matched by relaxed name. */
  private readonly asked = new Map<string, Set<string>>()
  /** The entries that the codec has asked for by name. */
  readonly wanted = new Set<Entry>()
  /** By path, the entry of each value in the tree that was last built. */
  readonly leaves = new Map<string, Entry>()

  constructor(private readonly target: Target) {}

  /** @param onNewField - Called when the codec looks up a field that is set, and that it had not asked for before. */
  build(read: Read, onNewField?: () => void): unknown {
    const visit = (holders: Place, path: string, isAsked: boolean): unknown => {
      const place = holders.filter(({ entry }) => !entry?.setsNothing || isSchemaPart(this.target.codec))
      const [strongest] = place
      if (strongest === undefined) return undefined
      if (strongest.entry !== undefined) {
        if (isAsked) for (const entry of entriesAt(place)) this.wanted.add(entry)
        this.leaves.set(path, strongest.entry)
        return read(strongest.entry, path)
      }
      const items = Array.from({ length: strongest.children?.size ?? 0 }, (_, at) => strongest.children?.get(`${at}`))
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

  /** Decodes the tree again and again, until the codec looks for no new field. */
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

/** The fields that the codec has asked for, and then the remaining keys as they were written. */
function fieldsAt(place: Place, asked: ReadonlySet<string>): Map<string, Branch[]> {
  const fields = new Map([...asked].map((name) => [name, [...descend(place, plainSegment(name))]]))
  const taken = new Set(entriesAt([...fields.values()].flat()))
  for (const child of place.flatMap(({ children }) => [...(children?.values() ?? [])])) {
    if (taken.size > 0 && child.entries().every((entry) => taken.has(entry))) continue
    fields.set(child.label, [...(fields.get(child.label) ?? []), child])
  }
  return fields
}

/** Wraps a group to report the names that are looked up in it, except those found by listing its keys. */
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

/** The path of an io-ts error. A step that leaves the value the same is a union's member, and is skipped. */
const pathOf = ({ context }: ValidationError): string =>
  context.reduce(
    (path, { key, actual }, at) => (at === 0 || Object.is(actual, context[at - 1]!.actual) ? path : below(path, key)),
    '',
  )

/** Reads each value as text, or if io-ts refuses that, as the codec named in the error wants it. */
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

function contentsOf(value: object): unknown[] {
  if (value instanceof Date) return [value.getTime()]
  if (value instanceof HiddenText) return [value.reveal()]
  if (value instanceof URL) return [value.href]
  return value instanceof Map || value instanceof Set ? [...value] : Object.entries(value).flat()
}

/** Deep equality, up to a depth. */
export function isAlike(first: unknown, second: unknown, depth = 0): boolean {
  if (Object.is(first, second)) return true
  if (typeof first !== 'object' || typeof second !== 'object' || !first || !second || depth > 20) return false
  const [left, right] = [contentsOf(first), contentsOf(second)]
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

interface TreeBinding {
  /** `undefined` if the codec refuses the tree, and it holds only variables that the codec did not ask for. */
  readonly result: ResultIfSet
  /** The entries that made no difference. */
  readonly ignored: readonly Entry[]
}

/** Tries the tree with every value as text, then with guessed types, then with each as its own codec wants it. */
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

  const suits = (read: Read): boolean => acceptsWithoutFallback(codec, tree.build(read))
  const asWritten: Read = (entry) => (entry.typed === undefined ? text(entry) : entry.typed)
  const read = [isSchemaPart(codec) ? asWritten : text, guessed].find(suits) ?? byOwnCodecs(tree, codec, text)
  const input = tree.build(read)
  if (accepts(codec, input)) {
    if (failures.size > 0) return { result: { errors: errorsOf([...failures.values()]) }, ignored: [] }
    return {
      result: decode(binder, { target }, input),
      ignored: isCustom(codec) ? ignoredEntries(tree, codec, read) : [],
    }
  }
  // Variables below a single value may be another program's, so they alone cause no error.
  const written = place.filter(({ source }) => !source.traits.variables)
  const isList = Array.isArray(input)
  if (written.length === 0 && tree.wanted.size === 0 && !isList) return { result: undefined, ignored: entriesAt(place) }
  return { result: invalidGroup(lookup, target, input, isList ? 'a list' : 'a group of properties'), ignored: [] }
}
