/** Binds a codec that has no parts, such as a number, from the strongest entry that sets it. */
import { isWholeNumber, parseNumber } from './conversions.js'
import { watchForSecrets } from '../properties/secret.js'
import { accepts, expectationOf, shapeOf } from './shape.js'
import type { Entry } from '../properties/source.js'
import { emptyFlag } from '../properties/remedy.js'
import type { Remark } from './messages.js'
import {
  type Binder,
  decode,
  entriesAt,
  type Outcome,
  refused,
  rejected,
  remarkOn,
  type Target,
  textOf,
} from './outcome.js'
import { readLeaf } from './readings.js'
import { bindTree } from './trees.js'

function detailOf({ codec }: Target, text: string): Remark {
  const isTooLong = isWholeNumber(text) && parseNumber(text) === undefined && accepts(codec, Number(text))
  return isTooLong ? { message: 'one with so many digits would be rounded' } : remarkOn(codec, text)
}

function bindEntry(binder: Binder, target: Target, entry: Entry): Outcome {
  const { lookup, defaults } = binder
  const { codec, key } = target
  const text = textOf(lookup, target, entry)
  if (typeof text !== 'string') return text
  const trace = { target, written: { entry, text } }
  const input = readLeaf(codec, entry, text)
  if (input !== undefined) {
    binder.variables?.warnOfServiceLink(lookup, key, trace.written)
    if (entry.flag && input === '') lookup.usage.warn(emptyFlag(entry))
    return decode(binder, trace, input)
  }
  if (entry.flag) return rejected(target, (expected) => `needs a value: ${expected}, after =`)
  if (text.trim() === '') {
    const place = target.place.filter((branch) => branch.source === defaults && branch.entry !== entry)
    return binder.bind({ ...target, place })
  }
  if (!accepts(codec, text)) return refused(lookup, target, trace.written, detailOf(target, text))
  lookup.usage.warn(`${key} (${entry.origin}) is not ${expectationOf(codec)}, so its codec's fallback is used.`)
  return decode(binder, trace, text)
}

/**
 * Keys below a single value are usually properties in their own right, as `app.inspect.format` is. They are a fault if
 * they make a list, if the codec may have wanted them, or if they are a secret in braces that YAML took for a map.
 */
function wrongLayout(binder: Binder, target: Target): Outcome {
  const written = target.place.find(({ source, children }) => !source.traits.variables && children !== undefined)
  if (written === undefined) return undefined
  const isList = written.children?.has('0') === true
  const isInBraces = binder.holdsSecret(target) && written.entries().every(({ text }) => text === '')
  if (!isList && !isInBraces && shapeOf(target.codec).kind !== 'opaque') return undefined
  const found = isList ? 'a list' : 'a group of properties'
  return rejected({ ...target, place: [written] }, (expected) => `must be ${expected}, but is ${found}`)
}

/** Binds a codec that has no parts of its own. Also gives the entries that it used or shadowed. */
function bindValueOrTree(binder: Binder, target: Target): [outcome: Outcome, used: Entry[]] {
  const { codec, key, place } = target
  const values = place.flatMap((branch) => branch.entry ?? [])
  const [entry] = values
  if (shapeOf(codec).kind !== 'opaque' || place[0]?.entry !== undefined) {
    if (entry !== undefined) return [bindEntry(binder, target, entry), values]
    const outcome = wrongLayout(binder, target)
    return [outcome, outcome ? entriesAt(place) : []]
  }
  const { outcome, ignored } = bindTree(binder, target)
  // A file's keys are reported as unknown, like any that nothing has read.
  for (const each of entriesAt(place.filter(({ source }) => !source.traits.file))) {
    if (ignored.includes(each))
      binder.lookup.usage.passedOver.set(
        each,
        `The codec of ${key} ignores ${each.key} (${each.origin}). Check its name.`,
      )
  }
  const isRefused = outcome === undefined || 'faults' in outcome
  if (isRefused && entry !== undefined) return [bindEntry(binder, target, entry), values]
  return [outcome, entriesAt(place).filter((each) => !ignored.includes(each))]
}

export function bindLeaf(binder: Binder, target: Target): Outcome {
  const { lookup } = binder
  const [[outcome, used], madeSecret] = watchForSecrets(() => bindValueOrTree(binder, target))
  lookup.usage.note(target.key, used)
  if (target.place.length > 1) binder.variables?.warnOfTwoSpellings(binder, target)
  if (madeSecret || binder.holdsSecret(target)) for (const each of used) lookup.markSecret(each)
  return outcome
}
