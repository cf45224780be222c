/** Binds a codec that has no parts, such as a number, from the strongest entry that sets it. */
import { isWholeNumber, parseNumber } from './conversions.js'
import { watchForSecrets } from '../properties/secret.js'
import { accepts, expectationOf, shapeOf } from './shape.js'
import type { Entry } from '../properties/source.js'
import { emptyFlag } from '../properties/remedy.js'
import type { CodecMessage } from './messages.js'
import { decode, entriesAt, invalidText, invalidBecause, codecMessageFor, textOf } from './results.js'
import type { Binder, ResultIfSet, Target } from './results.js'
import { readLeaf } from './readings.js'
import { bindTree } from './trees.js'
import { warnOfServiceLink, warnOfTwoSpellings } from './variables.js'

/** What to add to the error for a refused text. */
function detailOf({ codec }: Target, text: string): CodecMessage {
  const isTooLong = isWholeNumber(text) && parseNumber(text) === undefined && accepts(codec, Number(text))
  return isTooLong ? { message: 'one with so many digits would be rounded' } : codecMessageFor(codec, text)
}

/** Binds one entry. If the codec refuses empty text, the bean's default applies. */
function bindEntry(binder: Binder, target: Target, entry: Entry): ResultIfSet {
  const { lookup, defaults } = binder
  const { codec, key } = target
  const text = textOf(lookup, target, entry)
  if (typeof text !== 'string') return text
  const provenance = { target, written: { entry, text } }
  const input = readLeaf(codec, entry, text)
  if (input !== undefined) {
    warnOfServiceLink(lookup, key, entry, text)
    if (entry.flag && input === '') lookup.usage.warn(emptyFlag(entry))
    return decode(binder, provenance, input)
  }
  if (entry.flag) return invalidBecause(target, (expected) => `needs a value: ${expected}, after =`)
  if (text.trim() === '') {
    const place = target.place.filter((branch) => branch.source === defaults && branch.entry !== entry)
    return binder.bind({ ...target, place })
  }
  if (!accepts(codec, text)) return invalidText(lookup, target, provenance.written, detailOf(target, text))
  lookup.usage.warn(`${key} (${entry.origin}) is not ${expectationOf(codec)}, so its codec's fallback is used.`)
  return decode(binder, provenance, text)
}

/**
 * The error, if any, for keys below a single value. Usually they are properties of their own, as `app.inspect.format`
 * is. They are an error if they make a list, if the codec may have wanted them, or if they are a secret in braces that
 * YAML took for a map.
 */
function wrongLayout(binder: Binder, target: Target): ResultIfSet {
  const written = target.place.find(({ source, children }) => !source.traits.variables && children !== undefined)
  if (written === undefined) return undefined
  const isList = written.children?.has('0') === true
  const isInBraces = binder.holdsSecret(target) && written.entries().every(({ text }) => text === '')
  if (!isList && !isInBraces && shapeOf(target.codec).kind !== 'opaque') return undefined
  const found = isList ? 'a list' : 'a group of properties'
  return invalidBecause({ ...target, place: [written] }, (expected) => `must be ${expected}, but is ${found}`)
}

/** Binds from one entry or, for an opaque codec, from the keys below. Also gives the entries that it used or overrode. */
function bindValueOrTree(binder: Binder, target: Target): [result: ResultIfSet, used: Entry[]] {
  const { codec, key, place } = target
  const values = place.flatMap((branch) => branch.entry ?? [])
  const [entry] = values
  if (shapeOf(codec).kind !== 'opaque' || place[0]?.entry !== undefined) {
    if (entry !== undefined) return [bindEntry(binder, target, entry), values]
    const result = wrongLayout(binder, target)
    return [result, result ? entriesAt(place) : []]
  }
  const { result, ignored } = bindTree(binder, target)
  // An ignored key in a file needs no warning here, as it is reported as an unknown key.
  for (const each of entriesAt(place.filter(({ source }) => !source.traits.file))) {
    const warning = `The codec of ${key} ignores ${each.key} (${each.origin}). Check its name.`
    if (ignored.includes(each)) binder.lookup.usage.passedOver.set(each, warning)
  }
  const isRefused = result === undefined || 'errors' in result
  if (isRefused && entry !== undefined) return [bindEntry(binder, target, entry), values]
  return [result, entriesAt(place).filter((each) => !ignored.includes(each))]
}

export function bindLeaf(binder: Binder, target: Target): ResultIfSet {
  const { lookup } = binder
  const [[result, used], madeSecret] = watchForSecrets(() => bindValueOrTree(binder, target))
  lookup.usage.note(target.key, used)
  if (target.place.length > 1) warnOfTwoSpellings(lookup, target.key, target.place)
  if (madeSecret || binder.holdsSecret(target)) for (const each of used) lookup.markSecret(each)
  return result
}
