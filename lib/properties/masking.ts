/** Finds the text of secrets in what is about to be printed, whoever wrote it, and masks it. */
import { variableFor } from '../problems/render.js'
import type { Lookup } from './lookup.js'
import { secretsInKeys } from './mistyped-secrets.js'
import { MASK, maskCredentials } from './secret.js'
import type { Entry } from './source.js'
import type { Mask } from './usage.js'

/** A shorter secret is never masked, as one or two characters occur in any sentence. */
const SHORTEST = 3
/** A shorter text is masked only where it stands as a word of its own. */
const SHORTEST_IN_A_WORD = 6
/** A secret's start of this length is masked too, as parsers quote that much of a text that they fail on. */
const SHORTEST_START = 10

const NAMED_AS_SECRET = /(?:pass(?:word|wd|phrase)?|pwd|secret|token|(?:api|access|private|secret|signing)[-_.]?key)$/i

/** A placeholder that could not be resolved. It is not masked, as the report has to name the variable. */
const UNRESOLVED = /^\$\{[\w.-]+(?::\?.*)?\}$/

/** Whether a text that is only guessed to be secret is worth masking. A common word, such as `postgres`, is not. */
const isDistinctive = (text: string): boolean => text.length >= SHORTEST_IN_A_WORD && !/^[a-z]{1,10}$/.test(text)

/** The passwords, tokens and keys in a URL, a connection string or the like. */
function credentialsIn(text: string): string[] {
  const [head = '', ...kept] = maskCredentials(text).split(MASK)
  let at = head.length
  return kept.flatMap((next) => {
    const end = next === '' ? text.length : text.indexOf(next, at)
    const hidden = text.slice(at, Math.max(at, end)).replace(/^["']|["']$/g, '')
    at = end + next.length
    return next.startsWith('@') ? hidden.slice(hidden.indexOf(':') + 1) : hidden
  })
}

function convertedIfValid(convert: (text: string) => string, text: string): string {
  try {
    return convert(text)
  } catch {
    return text
  }
}

/** A text as JSON, a URL, `util.inspect` or a line of a log would write it. */
function spellingsOf(text: string): string[] {
  const json = JSON.stringify(text).slice(1, -1)
  const inspected = json.replaceAll('\\"', '"')
  const lines = text.split(/\r?\n/).filter((line) => !/^\s*(?:[a-z]{1,10}$|-----)/.test(line))
  const coded = [encodeURIComponent, decodeURIComponent, encodeURI].map((convert) => convertedIfValid(convert, text))
  return [text, json, inspected, inspected.replaceAll("'", "\\'"), ...coded, ...lines].map((each) => each.trim())
}

/** Every text to mask: the bound secrets that are in force, and the values that look like secrets. */
function secretTexts(lookup: Lookup): string[] {
  const { read, secrets, boundSecrets, outrankedByFile } = lookup.usage
  const isShadowed = (entry: Entry): boolean =>
    outrankedByFile.has(entry) || lookup.entriesFor(read.get(entry) ?? entry.key).indexOf(entry) > 0
  const certain = [...boundSecrets].flatMap(([entry, text]) => (isShadowed(entry) ? [] : text))

  const mounted = new Set(lookup.sources.flatMap(({ traits, byKey }) => (traits.mounted ? [...byKey.values()] : [])))
  const guessed = [...new Set([...read.keys(), ...secrets])].flatMap((entry) => {
    const text = lookup.textOf(entry)
    const isSecret = secrets.has(entry) || (entry.secret && !mounted.has(entry)) || NAMED_AS_SECRET.test(entry.key)
    return [...(isSecret ? [text] : []), ...credentialsIn(text)].filter(isDistinctive)
  })
  const texts = new Set([
    ...certain,
    ...secretsInKeys(lookup).filter(isDistinctive),
    ...certain.flatMap(credentialsIn).filter(isDistinctive),
    ...guessed,
  ])
  const values = [...texts].filter((text) => !UNRESOLVED.test(text))
  return [...new Set(values.flatMap(spellingsOf))].filter((text) => text.length >= SHORTEST)
}

const isInWord = (text: string, start: number, end: number): boolean =>
  /[a-z\d]/i.test((text[start - 1] ?? '') + (text[end] ?? ''))

/** Where a secret stands in a text, whole or cut short. URLs and PEM keys start like many other texts. */
function* rangesOf(secret: string, text: string): Generator<[start: number, end: number]> {
  const head = /^(?:[\w:+]+:\/\/|-----)/.test(secret) ? secret : secret.slice(0, SHORTEST_START)
  for (let start = text.indexOf(head), end: number; start !== -1; start = text.indexOf(head, end)) {
    end = start + head.length
    while (end - start < secret.length && text[end] === secret[end - start]) end++
    if (secret.length >= SHORTEST_IN_A_WORD || !isInWord(text, start, end)) yield [start, end]
  }
}

/** The phrases in which runnerbean names a key or a rule. Masking a word in one would show what the password is. */
function phrasesOf({ usage }: Lookup): string[] {
  const spellings = (key: string): string[] => {
    const variable = variableFor(key)
    return [key, variable, `${key} must be`, `${key} (`, `--${key}`, `variable ${variable}`]
  }
  return [...usage.rules, ...[...usage.declared].flatMap((key) => spellings(key).slice(key[0] === '.' ? 2 : 0))]
}

function isInPhrase(phrases: readonly string[], text: string, [start, end]: [number, number]): boolean {
  return phrases.some((phrase) => {
    if (phrase.length <= end - start) return false
    return text.slice(Math.max(0, end - phrase.length), start + phrase.length).includes(phrase)
  })
}

function maskAll(secrets: readonly string[], text: string, lookup: Lookup): string {
  const found = secrets.flatMap((secret) => [...rangesOf(secret, text)])
  const phrases = found.length === 0 ? [] : phrasesOf(lookup).filter((phrase) => text.includes(phrase))
  const ranges = found.filter((range) => !isInPhrase(phrases, text, range)).sort(([a], [b]) => a - b)
  let masked = ''
  let copied = 0
  for (const [start, end] of ranges) {
    if (start >= copied) masked += text.slice(copied, start) + MASK
    copied = Math.max(copied, end)
  }
  return masked + text.slice(copied)
}

const masks = new WeakMap<Lookup, Mask>()

/** Gives a function that masks, in any text, the secrets that have been read by the time that it is called. */
export function maskOf(lookup: Lookup): Mask {
  const known = masks.get(lookup)
  if (known !== undefined) return known
  const { read, secrets, boundSecrets } = lookup.usage
  let texts: readonly string[] = []
  let entriesSeen = 0
  const mask: Mask = (text) => {
    const entries = read.size + secrets.size + boundSecrets.size
    if (entries !== entriesSeen) [entriesSeen, texts] = [entries, secretTexts(lookup)]
    return texts.length === 0 ? text : maskAll(texts, text, lookup)
  }
  masks.set(lookup, mask)
  return mask
}
