/** Cuts a failing scenario down until no single part can go. */

/** The fields without which a scenario makes no sense. */
const NEEDED = new Set([
  'root',
  'name',
  'kind',
  'beans',
  'on',
  'in',
  'do',
  'stopTimeout',
  'start',
  'stop',
  'afterInit',
  'job',
  'picked',
  'fault.takes',
])

/** Every copy of `value` that lacks one element or field, the largest cuts first. */
function* cuts(value, field) {
  if (typeof value !== 'object' || value === null) return
  const isList = Array.isArray(value)
  const keys = Object.keys(value).filter((key) => value[key] !== undefined)
  for (const key of keys) {
    if (isList) yield value.toSpliced(key, 1)
    else if (!NEEDED.has(key) && !NEEDED.has(`${field}.${key}`)) yield { ...value, [key]: undefined }
  }
  for (const key of keys) {
    for (const cut of cuts(value[key], key)) yield isList ? value.with(key, cut) : { ...value, [key]: cut }
  }
}

export async function shrink(scenario, stillFails) {
  for (const cut of cuts(scenario)) if (await stillFails(cut)) return shrink(cut, stillFails)
  return scenario
}
