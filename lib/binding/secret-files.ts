import { problemsOf } from '../problems/errors.js'
import { joinKey, relaxed } from '../properties/names.js'
import { looksSecret, watchForSecrets, withoutFinalNewline } from '../properties/secret.js'
import { fieldsOf, isLeaf, shapeOf, tryDecode } from './shape.js'
import { Branch, type Entry } from '../properties/source.js'
import { type Binder, type Failed, invalidBecause, type Target, textOf } from './results.js'

/** The variable that has the name of this one with `_FILE` after it. */
function fileVariable({ source, children }: Branch): Entry | undefined {
  const entry = source.traits.variables ? children?.get('file')?.entry : undefined
  return entry?.text === '' ? undefined : entry
}

function takesOneText({ codec }: Target): boolean {
  const shape = shapeOf(codec)
  return isLeaf(shape.kind === 'list' ? (shape.item(0) ?? codec) : codec)
}

/** Whether a group that is being bound has a field with this key. */
function hasField({ ancestors }: Binder, key: string): boolean {
  return ancestors.some((group) =>
    fieldsOf(group.codec).some(({ name }) => relaxed(joinKey(group.key, name)) === relaxed(key)),
  )
}

const isSecretField = (binder: Binder, target: Target): boolean =>
  binder.holdsSecret(target) || watchForSecrets(() => tryDecode(target.codec, 'text'))[1]

/** The contents of the file that a variable names, or why there are none. */
function contentsOf({ lookup }: Binder, target: Target, branch: Branch, variable: Entry): Entry | Failed {
  const refusal = (reason: string): Failed => invalidBecause({ ...target, place: [] }, () => reason)
  const known = lookup.usage.fileContents.get(variable)
  if (known !== undefined) return known
  const path = textOf(lookup, target, variable)
  if (typeof path !== 'string') return path
  const { readFile } = branch.source.traits
  if (readFile === undefined)
    return refusal(`cannot come from ${variable.key}, as this start reads no files. Give it a cwd`)
  try {
    const text = withoutFinalNewline(readFile(path))
    const entry = { key: target.key, text, origin: `the file in ${variable.origin}`, literal: true, secret: true }
    lookup.usage.fileContents.set(variable, entry)
    return entry
  } catch (caught) {
    // The path is left out, as it may be the secret itself, put in the wrong variable.
    const [problem] = problemsOf(caught)
    const code =
      /\bE[A-Z]{3,}\b/.exec('reason' in problem ? String(problem.reason) : '')?.[0] ?? 'it is not a text file'
    return refusal(`cannot be read from the file that ${variable.key} names (${code}). Check the path and the mount`)
  }
}

/**
 * Lets `DB_PASSWORD_FILE` supply the secret `db.password`, with the rank of its source, unless `db` has a field of that
 * name itself.
 */
export function withSecretFile(binder: Binder, target: Target): Target | Failed {
  const { key, place } = target
  const rank = place.findIndex(fileVariable)
  if (rank === -1 || !takesOneText(target) || hasField(binder, `${key}-file`)) return target
  const branch = place[rank]!
  const variable = fileVariable(branch)!
  const { usage } = binder.lookup
  if (!isSecretField(binder, target)) {
    const remedy = 'List it under secrets, or give it the secret codec.'
    if (looksSecret(key))
      usage.passedOver.set(variable, `${variable.key} has no effect, as ${key} is not a secret. ${remedy}`)
    return target
  }
  usage.note(`${key}-file`, place.map(fileVariable))
  if (place.slice(0, rank).some(({ entry }) => entry !== undefined)) return target
  const direct = place.find(({ source, entry }) => source === branch.source && entry?.text)?.entry
  if (direct !== undefined) {
    usage.warn(`${key} is set by both ${direct.key} and ${variable.key}, so the file is not read. Keep one of them.`)
    return target
  }
  for (const { entry } of place) if (entry !== undefined) usage.outrankedByFile.set(entry, variable)
  const contents = contentsOf(binder, target, branch, variable)
  if ('errors' in contents) {
    for (const { entry } of place) usage.note(key, [entry], true)
    return contents
  }
  return {
    ...target,
    place: [Object.assign(new Branch(branch.source, branch.label, false), { entry: contents }), ...place],
  }
}
