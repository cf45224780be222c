/** Warnings about values that are read differently from how they were probably meant. */
import { oneLine } from '../problems/text.js'
import { FRAMEWORK_KEYS } from './framework-keys.js'
import type { Lookup } from '../properties/lookup.js'
import { emptyFlag, prefixOf, variableOf } from '../properties/remedy.js'
import { type Entry, placeOf } from '../properties/source.js'
import { unusedValues } from './unused-names.js'

/** Spring's keys that differ from ours in more than their first part. */
const SPRING_NAMES: Readonly<Record<string, string>> = {
  'app.lifecycle.stop-timeout': 'spring.lifecycle.timeout-per-shutdown-phase',
}

function springKeys(lookup: Lookup): string[] {
  const roots = lookup.root.filter((root) => placeOf([root], 'spring').length > 0)
  const keys = Object.keys(FRAMEWORK_KEYS).filter((key) => /^app\.(?!config\.activate)/.test(key))
  return (roots.length === 0 ? [] : keys).flatMap((key) => {
    const theirs = SPRING_NAMES[key] ?? key.replace('app', 'spring')
    const passedOn = new Set(lookup.entriesFor(key).flatMap((entry) => [...lookup.ingredients(entry)]))
    return placeOf(roots, theirs).flatMap((branch) => {
      const [entry] = branch.entries()
      if (entry === undefined || passedOn.has(entry)) return []
      const ours = branch.source.traits.variables ? `${variableOf(lookup, key)} (${key})` : key
      return `${theirs} (${entry.origin}) is Spring's key, which runnerbean does not read. Write ${ours}.`
    })
  })
}

/** Spring's keys for a log file, unless the application reads them itself. */
const logFileKeys = ({ root, usage }: Lookup): string[] =>
  ['logging.file.name', 'logging.file.path'].flatMap((key) =>
    placeOf(root, key).flatMap(({ entry }) =>
      entry === undefined || entry.text === '' || usage.read.has(entry)
        ? []
        : `${key} (${entry.origin}) has no effect, as runnerbean writes no log files. Logs go to standard error, or to ` +
          'the logger given to .logger(). Redirect standard error, or give a logger that writes a file.',
    ),
  )

/** Outside a `.env` file, the `-` of `${NAME:-text}` is part of the default. That is right for a negative number. */
const SHELL_OPERATOR = /(?<!\\)\$\{[\w.-]+:(-(?!\d+(?:\.\d+)?\})|\?)/

function shellHabits(lookup: Lookup, entry: Entry): string[] {
  const operator = entry.shell ? undefined : SHELL_OPERATOR.exec(entry.text)?.[1]
  if (operator === undefined) return []
  const text = lookup.tryResolve(entry)
  const outcome =
    text === undefined ? '' : ` It came to ${JSON.stringify(lookup.printable(entry, text).slice(0, 200))}.`
  const remedy = operator === '-' ? 'Write ${NAME:default}' : 'Write ${NAME}, which fails if it is not set'
  return [
    `${entry.key} (${entry.origin}) has a shell's :${operator} in a placeholder. Outside a .env file, the ` +
      `${operator} is part of the default.${outcome} ${remedy}.`,
  ]
}

/** A generated password may hold `${a:b}` by chance. One that is a placeholder from end to end was meant as one. */
function changedSecret(lookup: Lookup, entry: Entry): string[] {
  const isChanged = entry.origin.startsWith('variable ') || (entry.shell && !/^\$\{\w+:.*\}$/s.test(entry.text))
  if (!isChanged || !lookup.hasDefaulted(entry) || !lookup.isSecret(entry)) return []
  const remedy = entry.shell ? 'put the value in single quotes' : 'write \\${ for ${'
  return [
    `The secret in ${entry.origin} was changed: part of it was read as a placeholder, and replaced by that one's ` +
      `default. If it is plain text, ${remedy}.`,
  ]
}

/** A shell would expand `$NAME`, and a placeholder cannot see a variable that lacks the prefix. */
function missedVariables(lookup: Lookup, entry: Entry, ignored: ReadonlySet<string>): string[] {
  return [...entry.text.matchAll(/(?<!\\)\$(\{?)([A-Z][A-Z\d_]+)/g)].flatMap(([, brace, name = '']) => {
    const isSet = lookup.entriesFor(name).length > 0
    const where = `${entry.key} (${entry.origin})`
    if (brace === '') return entry.shell && isSet ? `${where} holds $${name} as plain text. Write \${${name}}.` : []
    if (isSet || !ignored.has(name)) return []
    const prefix = prefixOf(lookup)
    return `${where} refers to ${name}, but only variables that start with ${prefix} are read. Set ${prefix}${name}.`
  })
}

function placeholders(lookup: Lookup): string[] {
  const ignored = new Set(
    lookup.sources.flatMap(({ traits }) => (traits.variables && traits.ignored?.map(({ key }) => key)) || []),
  )
  const inFiles = lookup.sources.flatMap(({ traits, byKey }) => (traits.file ? [...byKey.values()] : []))
  return [...new Set([...inFiles, ...lookup.usage.read.keys()])]
    .filter(({ literal, text }) => !literal && text.includes('$'))
    .flatMap((entry) => {
      const changed = changedSecret(lookup, entry)
      return changed.length > 0 ? changed : [...shellHabits(lookup, entry), ...missedVariables(lookup, entry, ignored)]
    })
}

/** A bare flag makes one of these lists empty, which overrides a variable. They are read too early for the binder to warn. */
const emptyLists = (lookup: Lookup): string[] =>
  lookup.sources
    .flatMap(({ name, byKey }) => (name === 'arguments' ? [...byKey.values()] : []))
    .filter(({ flag, key }) => flag && /^app\.(?:profiles|config|autoconfigure)\./.test(key))
    .map(emptyFlag)

/** Call it once all settings are bound. `claimed` are the arguments that the runners' own checks cover. */
export function sourceWarnings(lookup: Lookup, claimed: ReadonlySet<string> = new Set()): string[] {
  const checks = [springKeys, logFileKeys, placeholders, () => unusedValues(lookup, claimed), emptyLists]
  return [...new Set(checks.flatMap((check) => check(lookup)))].map(oneLine)
}
