/** Reads one config file or tree in its format. */
import { badConfig } from '../../problems/errors.js'
import { dotenvFormat } from '../formats/dotenv.js'
import type { Format } from '../formats/format.js'
import { readProperties } from '../formats/properties.js'
import { LIMITS } from '../../properties/limits.js'
import { parseKey } from '../../properties/names.js'
import { withoutFinalNewline } from '../../properties/secret.js'
import { type Entry, Source, TOO_DEEP } from '../../properties/source.js'
import { prefixedSource, type VariableTraits } from '../variables.js'
import type { Budget } from './budget.js'
import { type Files, visibleNames } from './files.js'
import type { FormatName, Resource } from './locations.js'

export interface Reading {
  readonly files: Files
  readonly budget: Budget
  readonly variableTraits: VariableTraits
}

async function formatFor(name: Exclude<FormatName, 'tree'>, files: Files): Promise<Format> {
  if (name === 'properties') return readProperties
  if (name === 'env') return dotenvFormat(files.parseEnv)
  if (name === 'json') return (await import('../formats/json.js')).readJson
  return (await import('../formats/yaml.js')).readYaml
}

/** Each file is a property. Such trees are mounted secrets, so values are masked and hold no placeholders. */
function treeEntries(
  reading: Reading,
  folder: string,
  trail: readonly string[],
  ancestors: readonly string[],
): Entry[] {
  const { files, budget } = reading
  const identity = files.identity(folder)
  if (ancestors.includes(identity)) return []
  if (trail.length >= LIMITS.nesting) throw badConfig(files.display(folder), TOO_DEEP)
  return visibleNames(files, folder).flatMap((name) => {
    const path = files.resolve(folder, name)
    const kind = files.kind(path)
    if (kind === 'folder') return treeEntries(reading, path, [...trail, name], [...ancestors, identity])
    // A key store is often mounted beside its password.
    const content = kind === 'file' ? files.readIfText(path) : undefined
    if (content === undefined) return []
    const text = withoutFinalNewline(content)
    const entry = { key: [...trail, name].join('.'), text, origin: files.display(path), literal: true, secret: true }
    budget.addEntry(entry)
    return entry
  })
}

/** A file named `DB_PASSWORD` is read as that variable would be, with the prefix or without, and under its own name. */
function readTree(path: string, reading: Reading): Source[] {
  const { files, budget, variableTraits } = reading
  const name = files.display(path)
  budget.addDocument(name)
  const entries = treeEntries(reading, path, [], [])
  const onGrowth = (entry: Entry): void => budget.addKeyPart(entry)
  const tree = new Source(name, entries, { mounted: true }, onGrowth)
  const variables = entries.filter(({ key }) => /^[^.]+_[^.]+$/.test(key))
  if (variables.length === 0) return [tree]
  const traits = { ...variableTraits, mounted: true, variables: true }
  return [new Source(`${name} (as variables)`, variables, traits, onGrowth), tree]
}

/** One source for each document of a resource, weakest first. */
export async function readResource({ path, format }: Resource, reading: Reading): Promise<Source[]> {
  reading.budget.startFile()
  if (format === 'tree') return readTree(path, reading)
  const { files, budget, variableTraits } = reading
  const file = files.display(path)
  const onGrowth = (entry: Entry): void => budget.addKeyPart(entry)
  const documents: Source[] = []
  let entries: Entry[] = []
  let number = 0

  function endDocument(): void {
    number++
    if (entries.length === 0) return
    const name = number === 1 ? file : `${file} (document ${number})`
    budget.addDocument(name)
    documents.push(
      format === 'env'
        ? prefixedSource(name, entries, variableTraits, onGrowth)
        : new Source(name, entries, { file: true }, onGrowth),
    )
    entries = []
  }

  const read = await formatFor(format, files)
  read(files.read(path).replace(/\r\n?/g, '\n'), {
    originOf: (line) => `${file}:${line}`,
    add(entry) {
      budget.addEntry(entry)
      // Its place in the tree is made only when settings are bound.
      if (entry.setsNothing) for (let parts = parseKey(entry.key).length; parts > 0; parts--) onGrowth(entry)
      entries.push(entry)
    },
    endDocument,
    passedLimit: budget.passedLimit,
    warn: (origin, reason) => files.warn(`${origin}: ${reason}`),
  })
  endDocument()
  return documents
}
