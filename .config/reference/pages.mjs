/** Lays out TypeDoc's model as Markdown: a page for each entry, a section for each export, a line for each member. */
import { Comment, ReflectionKind } from 'typedoc'

const NOTICE = '<!-- Generated from the doc comments by `npm run api`. Edit those, and not this file. -->'

const GROUPS = ['Functions', 'Values', 'Types']

const paragraphs = (...parts) => parts.flat(Infinity).filter(Boolean).join('\n\n')
const code = (text) => (text.includes('`') ? `\`\` ${text} \`\`` : `\`${text}\``)
const textOf = (parts) => Comment.combineDisplayParts(parts).trim()

function summaryOf({ comment }) {
  const deprecated = comment?.getTag('@deprecated')
  return paragraphs(textOf(comment?.summary), deprecated && `Deprecated. ${textOf(deprecated.content)}`)
}

const examplesOf = ({ comment }) => (comment?.getTags('@example') ?? []).map(({ content }) => textOf(content))

/** The object type that a type spells out, if it does. */
function literalOf(type) {
  if (type?.name === 'Readonly') return literalOf(type.typeArguments[0])
  return type?.declaration?.children?.length > 0 ? type.declaration : undefined
}

/** A constant that holds a function is shown as a function. */
const signaturesOf = (exported) =>
  (exported.kindOf(ReflectionKind.Variable) ? exported.type.declaration : exported)?.signatures ?? []

const nameOf = ({ name, flags }) => `${flags.isRest ? '...' : ''}${name}${flags.isOptional ? '?' : ''}`

/** An object type is left out here, as its fields follow in a list. */
const withType = (head, type) => (literalOf(type) ? head : `${head}: ${type}`)

function callOf(name, { parameters = [], type }) {
  const list = parameters.map((parameter) => withType(nameOf(parameter), parameter.type))
  return withType(`${name}(${list.join(', ')})`, type)
}

/** Some overloads differ only in what is not shown. */
function distinct(signatures) {
  const texts = signatures.map((each) => [callOf('', each), ...objectsOf(each).map(({ list }) => list)].join())
  return signatures.filter((_, position) => texts.indexOf(texts[position]) === position)
}

function item(head, documented, nested = '') {
  const text = paragraphs(summaryOf(documented), examplesOf(documented))
  const lines = [`${code(head)}${text && ` — ${text}`}`, nested].filter(Boolean).join('\n')
  return `- ${lines.replace(/\n(?=.)/g, '\n  ')}`
}

function itemsOf(member) {
  if (member.getSignature) return item(withType(member.name, member.getSignature.type), member.getSignature)
  if (!member.signatures) return item(withType(nameOf(member), member.type), member, listOf(literalOf(member.type)))
  return distinct(member.signatures).map((signature) => {
    const nested = objectsOf(signature).map(({ list }) => list)
    return item(callOf(nameOf(member), signature), signature, nested.join('\n'))
  })
}

/** An object's members, with those that it must have first. */
const listOf = (owner) =>
  (owner?.children ?? [])
    .filter((member) => !member.kindOf(ReflectionKind.Constructor))
    .sort((a, b) => a.flags.isOptional - b.flags.isOptional)
    .flatMap(itemsOf)
    .join('\n')

/** The objects that a signature spells out, among its parameters and as its result. */
const objectsOf = ({ parameters = [], type }) =>
  [...parameters.map(({ name, type }) => ({ name: code(name), type })), { name: 'the result', type }]
    .map(({ name, type }) => ({ name, list: listOf(literalOf(type)) }))
    .filter(({ list }) => list !== '')

/** What a value or an alias is. A union of objects gets a line for each form. */
function definitionOf({ name, type }) {
  if (type === undefined || literalOf(type)) return listOf(literalOf(type))
  if (type.type !== 'union' || !type.types.some(literalOf)) return code(`${name}: ${type}`)
  return ['It is one of these:', type.types.map((form) => `- ${code(String(form))}`).join('\n')]
}

function sectionOf(exported) {
  const calls = distinct(signaturesOf(exported)).map((signature) => [
    code(callOf(exported.name, signature)),
    summaryOf(signature),
    examplesOf(signature),
    objectsOf(signature).map(({ name, list }) => [`In ${name}:`, list]),
  ])
  const body = calls.length > 0 ? calls : definitionOf(exported)
  return [`### ${exported.name}`, summaryOf(exported), examplesOf(exported), body, listOf(exported)]
}

function groupOf(exported) {
  if (exported.kindOf([ReflectionKind.Interface, ReflectionKind.TypeAlias])) return 'Types'
  return signaturesOf(exported).length > 0 ? 'Functions' : 'Values'
}

/** An entry's exports by group, each with the anchor that GitHub gives to its heading. */
function groupsOf(entry) {
  const seen = new Map()
  const anchored = (exported) => {
    const slug = exported.name.toLowerCase()
    const repeats = seen.get(slug) ?? 0
    seen.set(slug, repeats + 1)
    return { exported, anchor: repeats === 0 ? slug : `${slug}-${repeats}` }
  }
  const exports = entry.children
    .map((child) => (child.isReference() ? child.getTargetReflectionDeep() : child))
    .sort((a, b) => a.name.localeCompare(b.name, 'en'))
  return GROUPS.map((title) => ({
    title,
    members: exports.filter((each) => groupOf(each) === title).map(anchored),
  })).filter(({ members }) => members.length > 0)
}

export const fileOf = ({ name }) => `${name.split('/').at(-1)}.md`

export function pageOf(entry) {
  const groups = groupsOf(entry).map(({ title, members }) => [
    `## ${title}`,
    members.map(({ exported }) => sectionOf(exported)),
  ])
  return `${paragraphs(NOTICE, `# The entry ${code(entry.name)}`, '[The index](README.md) names every export.', groups)}\n`
}

export function indexPage(entries) {
  const sections = entries.map((entry) => {
    const link = ({ exported, anchor }) => `[${code(exported.name)}](${fileOf(entry)}#${anchor})`
    const lines = groupsOf(entry).map(({ title, members }) => `- **${title}:** ${members.map(link).join(', ')}`)
    return [`## [${code(entry.name)}](${fileOf(entry)})`, lines.join('\n')]
  })
  const about =
    'Every export, with its members and options. The signatures leave out the type parameters that only serve the ' +
    "compiler's check of the wiring, which your editor shows. [The manual](../README.md) teaches how the parts fit together."
  return `${paragraphs(NOTICE, '# Reference', about, sections)}\n`
}
